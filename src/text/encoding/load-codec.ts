import type { Codec } from './codec.js';
import { UNICODE_CODECS } from './unicode-codecs.js';

const ALIASES = new Map([
  ['unicode11utf8', 'utf8'],
  ['ucs2', 'utf16le'],
  ['ucs4', 'utf32'],
  ['ucs4le', 'utf32le'],
  ['ucs4be', 'utf32be'],
  ['unicode11utf7', 'utf7'],
]);
const legacyCodecs = new Map<string, Codec>();

/** The name without case or punctuation, as iconv-lite compares them. */
export function canonicalName(name: string): string {
  const bare = name.toLowerCase().replace(/:\d{4}$|[^0-9a-z]/g, '');
  return ALIASES.get(bare) ?? bare;
}

export function findUnicodeCodec(name: string): Codec | undefined {
  const canonical = canonicalName(name);
  // Without a byte order in the name, the input decides; little-endian stands in until it has been seen.
  return UNICODE_CODECS.find((codec) => [canonical, `${canonical}le`].includes(canonicalName(codec.name)));
}

export async function loadCodec(name: string): Promise<Codec> {
  const known = findUnicodeCodec(name) ?? legacyCodecs.get(name);
  if (known) return known;
  const codec = (await import('./legacy-codec.js')).createLegacyCodec(name);
  legacyCodecs.set(name, codec);
  return codec;
}
