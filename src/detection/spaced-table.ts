import { parseDate } from '../csv/dates.js';
import { isText } from './cell-kinds.js';
import { isComment, type SampleRow } from './sample-rows.js';

const WORD = /"[^"]*"(?= |$)|[^ ]+/g;

/** Advice for rows of one cell each that spaces would split evenly. It is never assumed, since text has spaces too. */
export function explainSpacedTable(sample: readonly SampleRow[]): string | undefined {
  const rows = sample.filter((row) => !isComment(row));
  if (rows.length < 2 || rows.some(({ cells }) => cells.length > 1)) return undefined;
  const split = rows.map(({ text }) => text.match(WORD) ?? []);
  const [first, ...body] = split;
  const width = body[0].length;
  // The header may be one word short, since R gives its column of row labels no name.
  const isEven = body.every((words) => words.length === width) && [width, width - 1].includes(first.length);
  if (!isEven || first.length < 2) return undefined;
  const hasValues = body[0].some((_, column) => body.every((words) => !isText(words[column])));
  const isQuoted = first.every((word) => word.startsWith('"'));
  if (!isQuoted && (first.length < width || !(hasValues || (width > 2 && body.length > 2)))) return undefined;
  if (rows.slice(1).every(({ text }) => isDate(text.trim()))) return undefined;
  return rows.every(({ text }, index) => text.trimEnd() === split[index].join(' '))
    ? "If spaces divide its fields, set separator: ' '"
    : 'If its fields are lined up with spaces, read it with parse() and a RegExp of named groups, in place of csv()';
}

function isDate(text: string): boolean {
  return parseDate(text, undefined) !== undefined || /^[\d./-]{6,10} \d\d?:[\d:.]+( [AP]M)?$/i.test(text);
}
