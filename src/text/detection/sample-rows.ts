import { SPACE, TAB } from '../bytes/ascii.js';
import { END, LINE, NEXT, START, STRIDE } from '../bytes/record-table.js';
import { CellBounds, findQuotingFlaw } from '../csv/cells.js';
import type { Codec } from '../encoding/codec.js';
import { CsvFraming } from '../framing/csv-framing.js';
import { indexRows } from '../framing/extended-grammar.js';
import { type Piece, Splitter } from '../framing/splitter.js';
import { type CsvSyntax, separatorOf } from '../kernel/csv-syntax.js';

/** A row from the top of a file. Indexes and lines count from the start of the sample. */
export interface SampleRow {
  bytes: Buffer;
  text: string;
  cells: string[];
  start: number;
  next: number;
  line: number;
  nextLine: number;
  flaw: string | undefined;
  followsBlank: boolean;
}

/** With which PostgreSQL ends the data of a COPY. */
const END_MARKER = '\\.';
/** Unescaped, it would be the word `N`, and pass for a name. */
const DUMP_NULL = '\\N';
const MOST_ROWS = 500;
/** Comments at the top are counted apart, so that a long run of them does not hide the table. */
const MOST_COMMENTS = 20_000;

export function isComment(row: SampleRow): boolean {
  return /^"?(#|\/\/)/.test(row.text);
}

/** The text with a letter in place of each quoted stretch, whose marks divide nothing. */
export function maskQuoted({ text }: SampleRow): string {
  return text.replace(/"[^"]*"/g, 'x');
}

/** The cells of a row without their quotes, but with the spaces that trimming removes. */
export function writtenCells({ text }: SampleRow, syntax: CsvSyntax): string[] {
  const bytes = Buffer.from(text);
  const quote = syntax.quote < 0 ? '' : String.fromCharCode(syntax.quote);
  return locateCells(bytes, syntax).map(([start, end]) => bytes.toString('utf8', start, end).replaceAll(quote, ''));
}

/** Whether the rows so far are all comments, and a longer sample could show what follows them. */
export function showsOnlyComments(rows: readonly SampleRow[]): boolean {
  return rows.length < MOST_COMMENTS && rows.every(isComment);
}

/** The whole rows at the start of `sample`, less named comments, and blank rows unless `strict`. */
export function sampleRows(
  sample: Buffer,
  isWhole: boolean,
  syntax: CsvSyntax,
  codec: Codec,
  strict: boolean,
): SampleRow[] {
  const rows: SampleRow[] = [];
  let followsBlank = false;
  let comments = 0;
  // There may be millions of blank lines before the first row.
  const passesOver = (bytes: Buffer, start: number, end: number): boolean => {
    let index = start;
    while (
      index < end &&
      codec.width === 1 &&
      (bytes[index] === syntax.separator || bytes[index] === SPACE || bytes[index] === TAB)
    )
      index++;
    followsBlank ||= !strict && index === end;
    return !strict && index === end;
  };
  for (const row of frameRows(sample, isWhole, new CsvFraming(syntax, codec), passesOver)) {
    const text = codec.decode(row.bytes);
    if (syntax.comment !== undefined && text.startsWith(syntax.comment)) continue;
    if (!strict && rows.length > 0 && text === END_MARKER) continue;
    const { cells, flaw, isBlank } = splitRow(Buffer.from(text), syntax, strict);
    if (strict || !isBlank) {
      rows.push({ ...row, text, cells, flaw, followsBlank });
      if (rows.length === comments + 1 && comments < MOST_COMMENTS && isComment(rows[comments])) comments++;
      if (rows.length >= MOST_ROWS + comments) break;
    }
    followsBlank = isBlank;
  }
  return rows;
}

function* frameRows(
  sample: Buffer,
  isWhole: boolean,
  framing: CsvFraming,
  passesOver: (bytes: Buffer, start: number, end: number) => boolean,
): Generator<Pick<SampleRow, 'bytes' | 'start' | 'next' | 'line' | 'nextLine'>> {
  const splitter = new Splitter(framing, 0, Number.POSITIVE_INFINITY);
  let linesBefore = 0;
  for (const pieces of isWhole ? [splitter.push(sample), splitter.end()] : [splitter.push(sample)]) {
    for (const { bytes, offset } of pieces as Iterable<Piece & { kind: 'records' }>) {
      const { table, lineCount } = framing.index(bytes);
      for (let entry = 0; entry < table.length; entry += STRIDE) {
        if (passesOver(bytes, table[entry + START], table[entry + END])) continue;
        yield {
          bytes: bytes.subarray(table[entry + START], table[entry + END]),
          start: offset + table[entry + START],
          next: offset + table[entry + NEXT],
          line: linesBefore + table[entry + LINE],
          nextLine: linesBefore + (table[entry + STRIDE + LINE] ?? lineCount),
        };
      }
      linesBefore += lineCount;
    }
  }
}

function splitRow(
  bytes: Buffer,
  syntax: CsvSyntax,
  strict: boolean,
): Pick<SampleRow, 'cells' | 'flaw'> & { isBlank: boolean } {
  const bounds = new CellBounds(syntax);
  const cells: string[] = [];
  let flaw: string | undefined;
  for (const [start, end] of locateCells(bytes, syntax)) {
    flaw ??= findQuotingFlaw(bytes, start, end, syntax, strict);
    const isNull = end - start === DUMP_NULL.length && bytes.toString('latin1', start, end) === DUMP_NULL;
    cells.push(isNull ? DUMP_NULL : bounds.locate(bytes, start, end).text(bytes));
  }
  return { cells, flaw, isBlank: cells.every((cell) => cell.trim() === '') };
}

function locateCells(bytes: Buffer, syntax: CsvSyntax): [start: number, end: number][] {
  const ends = bytes.length === 0 ? [0] : [...indexRows(bytes, syntax).cells.subarray(1)];
  return ends.map((end, column) => [column === 0 ? 0 : ends[column - 1] + separatorOf(syntax).length, end]);
}
