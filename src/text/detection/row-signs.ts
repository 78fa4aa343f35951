import { explainNullMarker } from '../bytes/numerals.js';
import { isLabelled, isSentence, isSplitTitle } from './notes-above.js';
import { filled, isText, typeOf, typeOfColumn, usedWidth, YEAR } from './row-shapes.js';
import { maskQuoted, type SampleRow } from './sample-rows.js';

/** What a sign counts for. A weak one needs another to raise a doubt. */
export const WEAK = 2;
export const FAIR = 3;
export const STRONG = 5;

/** Comments and banners; not `# x`, `# of items` or `% change`. */
const MARKED = /^((#+|\/\/|--|[;%!]) (?!of )\S+ [^\s([]|([-*=_#~])\3\3)/;
const SETTING = /^[\w .-]+=[^=\s]/;
const DATED = /\p{L}:? (\d{1,4}[-/.]\d\d?[-/.]\d\d|\d\d?:\d\d|\d\d? \p{L}{3,9} \d{4})/u;
const MONTH = /\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\p{L}* (19|20)\d\d\b/iu;
const MEASURE = /^([\d.,]+ \p{L}{1,3}|v\d+(\.\d+)+)$/u;
const TITLE_WORD =
  /\b(report|export|summary|overview|statement|generated|printed|downloaded|untitled|appendix|table \d)/i;
const COMMON_NAME = new RegExp(
  '(^|[ _.])(id|name|key|code|type|kind|status|state|level|category|class|group|title|label|description|text|note|comment|' +
    'date|time|day|month|year|value|amount|price|cost|count|number|quantity|score|age|sex|gender|user|owner|customer|' +
    'product|item|email|phone|address|url|city|country|region|site|location|role|team|colou?r|qty)s?$',
  'i',
);
/** Fewer cells than this show no habit of their column. */
const FEWEST_ALIKE = 2;
/** Longer prose may hold a date or an equals sign by chance. */
const LONGEST_NOTE = 100;

/** How much a row's own form says that it is a title or a note, above a table whose first row is `first`. */
export function scoreAsNote(row: SampleRow, first: SampleRow): number {
  const cells = filled(row);
  const [lead = ''] = cells;
  if (cells.length === 0) return 0;
  const last = cells[cells.length - 1] ?? '';
  const isAlone = cells.length === 1;
  if (isAlone && lead.length <= LONGEST_NOTE && [MARKED, SETTING, DATED].some((form) => form.test(lead))) return STRONG;
  if (isLabelled(row) && !last.endsWith(':')) return STRONG;
  if (isSplitTitle(row, first))
    return cells.length <= 3 && (MONTH.test(row.text) || /\s\S+\s/.test(lead)) ? STRONG : WEAK;
  // Two whole sentences are the questions of a form.
  if ((isAlone || (cells.length === 2 && !/[.?]$/.test(lead))) && isSentence(row) && /\p{L}\p{L}\.$/u.test(last))
    return !isAlone && /\s\S+\s/.test(lead) && /^\s*\p{Ll}/u.test(last) ? STRONG : FAIR;
  if (cells.length === 2 && TITLE_WORD.test(lead) && isValue(last)) return STRONG;
  if (cells.length === 2) return isText(lead) && (isValue(last) || MEASURE.test(last)) ? FAIR : 0;
  // Where dates name columns, there are several.
  if (!isAlone) return typeOf(cells[1]) === 'date' && cells.filter(isValue).length === 1 && isText(last) ? FAIR : 0;
  return (TITLE_WORD.test(lead) ? WEAK : 0) + Number(/\s/.test(lead)) + Number(/\S (19|20)\d\d$/.test(lead));
}

/** How much the cells of a row of words say that they name the columns of `body`. */
export function scoreAsNames(row: SampleRow, body: readonly SampleRow[]): number {
  const columns = [...row.cells.keys()].filter((column) => row.cells[column] !== '');
  const byType = scoreTypes(row, body);
  const unlike = columns.filter((column) => standsOut(row.cells[column], cellsOf(body, column))).length;
  const byForm = byType === 0 && unlike * 2 >= columns.length && !/\d/.test(row.text) ? WEAK : 0;
  // A data dictionary has common names for its values, and a code such as DAY may spell one.
  const isValueLike = (cell: string): boolean =>
    COMMON_NAME.test(cell) || (/^[A-Z]+$/.test(cell) && !/\p{Ll}/u.test(row.text));
  const isListed = body.length === 0 || columns.some((column) => cellsOf(body, column).some(isValueLike));
  return byType + byForm + (isListed || shareOfCommonNames(row) < 0.5 ? 0 : FAIR * shareOfCommonNames(row));
}

/** What words above columns of values count for. One row of values may be chance. */
export function scoreTypes(row: SampleRow, body: readonly SampleRow[]): number {
  return Math.min(STRONG, countTypedNames(row, body) * (body.length > 1 ? STRONG : FAIR));
}

export function countTypedNames({ cells }: SampleRow, body: readonly SampleRow[]): number {
  return cells.filter((cell, column) => cell !== '' && isText(cell) && typeOfColumn(body, column) !== 'text').length;
}

/** How much a row's cells say that they do not belong in the columns of `body`. Habits alone say little: data has outliers. */
export function scoreAsMisfit({ cells }: SampleRow, body: readonly SampleRow[]): number {
  let [ofOtherType, ofOtherHabit] = [0, 0];
  for (const [column, cell] of cells.entries()) {
    const others = cellsOf(body, column);
    if (cell === '' || explainNullMarker(cell) || others.length === 0) continue;
    if (others.every((other) => kindOf(other) !== kindOf(cell))) ofOtherType++;
    else if (isText(cell) && standsOut(cell, others)) ofOtherHabit++;
  }
  if (ofOtherType === 0) return Math.min(WEAK, ofOtherHabit);
  return ofOtherType + ofOtherHabit > 1 ? STRONG : FAIR;
}

export function shareOfCommonNames(row: SampleRow): number {
  return filled(row).filter(isCommonName).length / Math.max(1, filled(row).length);
}

export function isCommonName(cell: string): boolean {
  return COMMON_NAME.test(cell) || cell.endsWith('?');
}

/** The cells in use. Among notes, a short table's own separator can go unnoticed, and leave each row as one cell. */
export function apparentWidth(row: SampleRow): number {
  if (row.cells.length > 1) return usedWidth(row);
  return maskQuoted(row).split(/\t(?=\S)|[;|,](?=[^\s;|,])/).length;
}

/** Codes and other text share columns, as `B-727` and `MD-80` do. */
function kindOf(cell: string): string {
  return typeOf(cell).replace('code', 'text');
}

function isValue(cell: string): boolean {
  return !isText(cell) && !YEAR.test(cell);
}

function cellsOf(body: readonly SampleRow[], column: number): string[] {
  return body.map(({ cells }) => cells[column]).filter((cell) => cell && !explainNullMarker(cell));
}

/** Whether a cell breaks a habit of its column: the letter case, the use of spaces or digits, or a few values that recur. */
export function standsOut(cell: string, others: readonly string[]): boolean {
  if (others.length < FEWEST_ALIKE || others.includes(cell)) return false;
  const breaks = (habit: RegExp): boolean => others.every((other) => habit.test(other) !== habit.test(cell));
  // A value of two words among values of one is common, as New York is.
  const habits = [/^\p{Ll}/u, /\p{Ll}/u, /\d/, /_/, ...(/\s/.test(cell) ? [] : [/\s/])];
  return habits.some(breaks) || new Set(others).size * 2 <= others.length;
}
