import type { Codec } from '../encoding/codec.js';
import type { CsvReading } from '../layout/csv-dialect.js';
import { type SampleRow, sampleRows } from './sample-rows.js';

/** A log that names its columns in a directive, as those of W3C, CloudFront, IIS and Zeek do. */
export interface FieldsLine {
  /** With the names for its cells. */
  row: SampleRow;
  /** How the rest is read. */
  reading: CsvReading & { separator: string };
}

const DIRECTIVE = /^#fields(:\s*|\t)(\S.*)$/i;
const PLAIN_LINES = { separator: 0, quote: -1, escape: -1, trims: false };

export function findFieldsLine(
  sample: Buffer,
  isWhole: boolean,
  reading: CsvReading,
  codec: Codec,
): FieldsLine | undefined {
  if (reading.header !== true || reading.strict || !/^\s*#/.test(codec.decode(sample.subarray(0, 64))))
    return undefined;
  const lines = sampleRows(sample, isWhole, PLAIN_LINES, codec, false);
  const data = lines.filter(({ text }) => !text.startsWith('#'));
  const row = lines.findLast(({ text, start }) => start < (data[0]?.start ?? sample.length) && DIRECTIVE.test(text));
  if (!row) return undefined;
  const [, gap, list] = DIRECTIVE.exec(row.text.trimEnd()) as string[];
  const own = ['\t', ',', ';', '|'].find((mark) => list.includes(mark)) ?? ' ';
  const names = list.split(own === ' ' ? / +/ : own).map((name) => name.trim());
  const separator = reading.separator ?? (gap === '\t' || data[0]?.text.includes('\t') ? '\t' : own);
  const split = data.map(({ text }) => text.replace(/"[^"]*"(?=[ ,]|$)/g, '').split(separator));
  // Otherwise it is a comment on a table that has a header of its own.
  const isRepeated = split[0]?.every((cell, column) =>
    [names[column]?.toLowerCase(), ''].includes(cell.trim().toLowerCase()),
  );
  const fits = (cells: string[]): boolean => cells.length === names.length || cells[names.length] === '';
  if (isRepeated || (split.length > 0 && !reading.isRagged && !split.some(fits))) return undefined;
  // Zeek quotes nothing.
  const quote = gap === '\t' && !reading.confirms.quote ? false : reading.quote;
  return { row: { ...row, cells: names }, reading: { ...reading, separator, quote, comment: reading.comment ?? '#' } };
}
