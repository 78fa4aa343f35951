import type { Codec } from './codec.js';
import { utf8 } from './unicode-codecs.js';

/** Says why a record is not text, and which option would read it. */
export function explainInvalidText(record: Buffer, codec: Codec): string {
  const remedy = "or onInvalidText: 'replace' to read bad bytes as U+FFFD";
  if (codec !== utf8) return `The record is not valid ${codec.name}. Set encoding to the file's own, ${remedy}.`;
  const likely = guessLegacyEncoding(record.subarray(0, 4096));
  return `The record is not valid UTF-8. The file may be in ${likely}: set encoding: '${likely}', ${remedy}.`;
}

function guessLegacyEncoding(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  const high = count(/[\x80-\xff]/g);
  if (count(/\0/g) > bytes.length / 8) return 'utf-16le';
  if (count(/[\x82\x83][\x40-\xf1]/g) > Math.max(1, high / 5)) return 'shift_jis';
  // Western text has lone accented letters; other scripts have whole words of high bytes.
  if (count(/[\x80-\xff]{3,}/g) === 0) return 'windows-1252';
  if (count(/[\xc0-\xff]/g) > high * 0.9) return 'windows-1251';
  // Hangul lies in the first third of the rows that Chinese characters fill.
  const pairs = text.match(/[\x81-\xfe][\x40-\xfe]/g) ?? [];
  return pairs.every((pair) => /[\xb0-\xc8][\xa1-\xfe]/.test(pair)) ? 'euc-kr' : 'gb18030';
}
