import { explainNullMarker } from '../bytes/numerals.js';
import { isCommonName, isText, standsOut, typeOf, valuesOf, YEAR } from './cell-kinds.js';
import { isLabelled, isSentence, isSplitTitle, typedNames } from './row-shapes.js';
import type { SampleRow } from './sample-rows.js';

/** The points that a sign is worth. A weak sign needs a second one to raise a doubt. */
export const [WEAK, FAIR, STRONG] = [2, 3, 5];

/** This matches comments and banners, but not names such as `# x`, `# of items` or `% change`. */
const MARKED = /^((#+|\/\/|--|[;%!]) (?!of )\S+ [^\s([]|([-*=_#~])\3\3)/;
const SETTING = /^[\w .-]+=[^=\s]/;
const DATED = /\p{L}:? (\d{1,4}[-/.]\d\d?[-/.]\d\d|\d\d?:\d\d|\d\d? \p{L}{3,9} \d{4})/u;
const MONTH = /\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\p{L}* (19|20)\d\d\b/iu;
const MEASURE = /^([\d.,]+ \p{L}{1,3}|v\d+(\.\d+)+)$/u;
const TITLE_WORD =
  /\b(report|export|summary|overview|statement|generated|printed|downloaded|untitled|appendix|table \d)/i;
/** Longer prose may hold a date or an equals sign by chance. */
const LONGEST_NOTE = 100;

/** The points for a row's being written like a title or a note, above a table whose first row is `first`. */
export function scoreAsNote(row: SampleRow, first: SampleRow): number {
  const { filled: cells } = row;
  const [lead = '', last = ''] = [cells[0], cells.at(-1)];
  const isAlone = cells.length === 1;
  if (isAlone && lead.length <= LONGEST_NOTE && [MARKED, SETTING, DATED].some((form) => form.test(lead))) return STRONG;
  if (isLabelled(row) && !last.endsWith(':')) return STRONG;
  if (isSplitTitle(row, first))
    return cells.length <= 3 && (MONTH.test(row.text) || /\s\S+\s/.test(lead)) ? STRONG : WEAK;
  // A comma may split one sentence in two, but two whole sentences are the questions of a form.
  if ((isAlone || (cells.length === 2 && !/[.?]$/.test(lead))) && isSentence(row) && /\p{L}\p{L}\.$/u.test(last))
    return !isAlone && /\s\S+\s/.test(lead) && /^\s*\p{Ll}/u.test(last) ? STRONG : FAIR;
  if (cells.length === 2 && TITLE_WORD.test(lead) && isValue(last)) return STRONG;
  if (cells.length === 2) return isText(lead) && (isValue(last) || MEASURE.test(last)) ? FAIR : 0;
  // A single date among words marks a note, since a header that has dates for names has several.
  if (!isAlone)
    return typeOf(cells[1] ?? '') === 'date' && cells.filter(isValue).length === 1 && isText(last) ? FAIR : 0;
  return (TITLE_WORD.test(lead) ? WEAK : 0) + Number(/\s/.test(lead)) + Number(/\S (19|20)\d\d$/.test(lead));
}

/** The points for a row of words naming the columns of `body`: by their types, by standing out, and as common names. */
export function scoreAsNames(row: SampleRow, body: readonly SampleRow[]): number {
  const columns = row.cells.flatMap((cell, column) => (cell === '' ? [] : { cell, values: valuesOf(body, column) }));
  const byType = Math.min(STRONG, typedNames(row, body).length * (body.length > 1 ? STRONG : FAIR));
  const unlike = columns.filter(({ cell, values }) => standsOut(cell, values));
  const byForm = byType === 0 && unlike.length * 2 >= columns.length && !/\d/.test(row.text) ? WEAK : 0;
  // A common name says nothing in a data dictionary, whose values are names too, or among codes such as `ID` and `IL`.
  const isAlike = (cell: string): boolean =>
    (isCommonName(cell) && !cell.endsWith('?')) || (/^[A-Z]+$/.test(cell) && !/\p{Ll}/u.test(row.text));
  const isListed = body.length === 0 || columns.some(({ values }) => values.some(isAlike));
  return byType + byForm + (isListed || shareOfCommonNames(row) < 0.5 ? 0 : FAIR * shareOfCommonNames(row));
}

/** The points for a row's cells not belonging in the columns of `body`. Standing out is weak, since data has outliers. */
export function scoreAsMisfit({ cells }: SampleRow, body: readonly SampleRow[]): number {
  // Codes and other text share columns, as `B-727` and `MD-80` do.
  const kindOf = (cell: string): string => typeOf(cell).replace('code', 'text');
  let [ofOtherType, unlike] = [0, 0];
  for (const [column, cell] of cells.entries()) {
    const values = cell === '' || explainNullMarker(cell) ? [] : valuesOf(body, column);
    if (values.length > 0 && values.every((value) => kindOf(value) !== kindOf(cell))) ofOtherType++;
    else if (isText(cell) && standsOut(cell, values)) unlike++;
  }
  if (ofOtherType === 0) return Math.min(WEAK, unlike);
  return ofOtherType + unlike > 1 ? STRONG : FAIR;
}

export function shareOfCommonNames({ filled }: SampleRow): number {
  return filled.filter(isCommonName).length / Math.max(1, filled.length);
}

/** A year does not count, since it may name a column. */
export function isValue(cell: string): boolean {
  return !isText(cell) && !YEAR.test(cell);
}
