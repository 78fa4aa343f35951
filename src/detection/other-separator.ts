import { quoted } from '../errors/printable.js';
import { commonWidth } from './row-shapes.js';
import { isComment, maskQuoted, type SampleRow } from './sample-rows.js';

/** The marks that people divide fields with. Those that are common in text count only in runs of two or more. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: Hive and ASCII itself divide fields with control characters.
const MARKS = /[:|~^!@#$%&*]{2,}|[:~^¦§þ，；\x01-\x07\x1c-\x1f]/g;
/** Times, URLs, and MAC and IPv6 addresses. */
const HAS_OWN_COLONS = /\b\d\d?:\d\d|:\/\/|(^|[^\w:])[\da-f]{0,4}(:[\da-f]{0,4}){2,}($|[^\w:])/i;
const MOST_TRIED = 4;

/**
 * A separator that detection does not choose, but that splits every row evenly, and better than `chosen` does. It is
 * never assumed, since it may be part of the values. The first `notes` rows need not fit.
 */
export function findOtherSeparator(sample: readonly SampleRow[], notes: number, chosen: string): string | undefined {
  const rows = sample.slice(notes).filter((row) => !isComment(row));
  if (rows.length < 2) return undefined;
  const first = maskQuoted(rows[0]);
  return [...new Set(first.match(MARKS))].slice(0, MOST_TRIED).find((mark) => {
    const cells = first.split(mark);
    if (cells.filter(Boolean).length < 2 || (mark === ':' && (HAS_OWN_COLONS.test(first) || first.includes(': '))))
      return false;
    const isBetter = mark.includes(chosen) ? !cells.join('').includes(chosen) : cells.length > commonWidth(rows);
    return isBetter && rows.every((row) => maskQuoted(row).split(mark).length === cells.length);
  });
}

export function adviseSeparator(separator: string): string {
  if (separator.charCodeAt(0) > 0x7f)
    return `${quoted(separator)} splits every row evenly, but a separator must be ASCII. If it divides the fields, read them with parse() and a RegExp of named groups, in place of csv()`;
  return `${quoted(separator)} splits every row evenly. If it divides the fields, set ${separatorOption(separator)}`;
}

/** The option as it is typed in code. */
export function separatorOption(separator: string): string {
  const code = separator.charCodeAt(0);
  const isUnnamed = separator.length === 1 && code < 0x20 && separator !== '\t';
  return `separator: '${isUnnamed ? `\\x${code.toString(16).padStart(2, '0')}` : separator.replace('\t', '\\t')}'`;
}
