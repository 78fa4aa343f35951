import type { CsvReading } from '../text/layout/csv-dialect.js';
import { type Sample, type SampleRow, sampleRows } from './sample-rows.js';

/** A log that names its columns in a directive, as those of W3C, CloudFront, IIS and Zeek do. */
export interface FieldsLine {
  /** The directive, whose cells are the names that it lists. */
  row: SampleRow;
  /** How the rows below it are read. */
  reading: CsvReading & { separator: string };
}

const DIRECTIVE = /^#fields(:\s*|\t)(\S.*)$/i;
const PLAIN_LINES = { separator: 0, quote: -1, escape: -1, trims: false };

export function findFieldsLine(sample: Sample, reading: CsvReading): FieldsLine | undefined {
  const { bytes, codec } = sample;
  if (reading.header !== true || reading.strict || !/^\s*#/.test(codec.decode(bytes.subarray(0, 64)))) return undefined;
  const lines = sampleRows(sample, PLAIN_LINES, false);
  const data = lines.filter(({ text }) => !text.startsWith('#'));
  const row = lines.findLast(({ text, start }) => start < (data[0]?.start ?? bytes.length) && DIRECTIVE.test(text));
  if (!row) return undefined;
  const [, gap, list] = DIRECTIVE.exec(row.text.trimEnd()) as string[];
  const own = ['\t', ',', ';', '|'].find((mark) => list.includes(mark)) ?? ' ';
  const names = list.split(own === ' ' ? / +/ : own).map((name) => name.trim());
  const separator = reading.separator ?? (gap === '\t' || data[0]?.text.includes('\t') ? '\t' : own);
  const split = data.map(({ text }) => text.replace(/"[^"]*"(?=[ ,]|$)/g, '').split(separator));
  // If the first row repeats the names, or no row fits them, the directive is only a comment.
  const isRepeated = split[0]?.every((cell, column) =>
    [names[column]?.toLowerCase(), ''].includes(cell.trim().toLowerCase()),
  );
  const fits = (cells: string[]): boolean => cells.length === names.length || cells[names.length] === '';
  if (isRepeated || (split.length > 0 && !reading.isRagged && !split.some(fits))) return undefined;
  // Zeek quotes nothing.
  const quote = gap === '\t' && !reading.confirms.quote ? false : reading.quote;
  return { row: { ...row, cells: names }, reading: { ...reading, separator, quote, comment: reading.comment ?? '#' } };
}
