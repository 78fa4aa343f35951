import type { Codec } from './codec.js';
import { guessEncodings } from './guess-encodings.js';
import { utf8 } from './unicode-codecs.js';

/** Says why a record is not text, and which option would read it. */
export function explainInvalidText(record: Buffer, codec: Codec): string {
  const remedy = "or onInvalidText: 'replace' to read bad bytes as U+FFFD";
  if (codec !== utf8) return `The record is not valid ${codec.name}. Set encoding to the file's own, ${remedy}.`;
  const start = record.toString('latin1', 0, 4096);
  const isWide = (start.match(/\0/g)?.length ?? 0) > start.length / 8;
  const [likeliest = 'windows-1252', ...others] = isWide ? ['utf-16le'] : guessEncodings(record);
  const names = [likeliest, ...others].join(', ').replace(/, (?!.*,)/, ' or ');
  const check = others.length > 0 ? ' and try the next if the text looks wrong' : '';
  return `The record is not valid UTF-8. The file may be in ${names}: set encoding: '${likeliest}'${check}, ${remedy}.`;
}
