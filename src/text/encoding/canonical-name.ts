const ALIASES = new Map([
  ['unicode11utf8', 'utf8'],
  ['ucs2', 'utf16le'],
  ['ucs4', 'utf32'],
  ['ucs4le', 'utf32le'],
  ['ucs4be', 'utf32be'],
  ['unicode11utf7', 'utf7'],
]);

/** The name without case or punctuation, as iconv-lite compares them. */
export function canonicalName(name: string): string {
  const bare = name.toLowerCase().replace(/:\d{4}$|[^0-9a-z]/g, '');
  return ALIASES.get(bare) ?? bare;
}
