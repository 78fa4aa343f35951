import { SPACE, TAB } from '../bytes/ascii.js';
import { END, LINE, NEXT, START, STRIDE } from '../bytes/record-table.js';
import { CellBounds, findQuotingFlaw } from '../csv/cells.js';
import { type CsvSyntax, separatorOf } from '../kernel/csv-syntax.js';
import type { Codec } from '../text/encoding/codec.js';
import { CsvFraming } from '../text/framing/csv-framing.js';
import { indexRows } from '../text/framing/extended-grammar.js';
import { type Piece, Splitter } from '../text/framing/splitter.js';

/** A row from the top of a file. Offsets count from the start of the sample, and lines from 0 at the top of the file. */
export interface SampleRow {
  bytes: Buffer;
  text: string;
  cells: string[];
  /** The cells that are not empty. */
  filled: string[];
  /** The number of cells, and that number less the empty cells at the end. */
  width: number;
  used: number;
  index: number;
  above: SampleRow | undefined;
  below?: SampleRow;
  start: number;
  next: number;
  line: number;
  nextLine: number;
  flaw: string | undefined;
  followsBlank: boolean;
}

/** The first bytes of a file that may hold rows, and the offset and the line at which they start. */
export interface Sample {
  bytes: Buffer;
  offset: number;
  line: number;
  isWhole: boolean;
  codec: Codec;
}

/** PostgreSQL ends the data of a COPY with this line. */
const END_MARKER = '\\.';
/** A dump's null is kept as it is written, since unescaped it would be the word `N`, and pass for a name. */
const DUMP_NULL = '\\N';
const MOST_ROWS = 500;
/** Comments at the top are counted apart, so that a long run of them does not hide the table. */
const MOST_COMMENTS = 20_000;

export function isComment(row: SampleRow): boolean {
  return /^"?(#|\/\/)/.test(row.text);
}

/** At most `most` rows below a row, up to the first for which `isEnd` holds. */
export function rowsBelow(row: SampleRow, most: number, isEnd?: (row: SampleRow, at: number) => boolean): SampleRow[] {
  const rows: SampleRow[] = [];
  for (let next = row.below; next && rows.length < most && !isEnd?.(next, rows.length); next = next.below)
    rows.push(next);
  return rows;
}

/** The text with a letter in place of each quoted stretch, so that separators inside quotes are not counted. */
export function maskQuoted({ text }: SampleRow): string {
  return text.replace(/"[^"]*"/g, 'x');
}

/** The cells of a row without their quotes, but with the spaces that trimming removes. */
export function writtenCells({ text }: SampleRow, syntax: CsvSyntax): string[] {
  const bytes = Buffer.from(text);
  const quote = syntax.quote < 0 ? '' : String.fromCharCode(syntax.quote);
  return mapCells(bytes, syntax, (start, end) => bytes.toString('utf8', start, end).replaceAll(quote, ''));
}

/** Whether the rows so far are all comments, and a longer sample could show what follows them. */
export function showsOnlyComments(rows: readonly SampleRow[]): boolean {
  return rows.length < MOST_COMMENTS && rows.every(isComment);
}

/** The whole rows at the start of `sample`, without those that the `comment` option skips. Only `strict` keeps blank rows. */
export function sampleRows(sample: Sample, syntax: CsvSyntax, strict: boolean): SampleRow[] {
  const { codec } = sample;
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
  for (const { bytes, start, next, line, nextLine } of frameRows(sample, new CsvFraming(syntax, codec), passesOver)) {
    const text = codec.decode(bytes);
    if (syntax.comment !== undefined && text.startsWith(syntax.comment)) continue;
    if (!strict && rows.length > 0 && text === END_MARKER) continue;
    const { cells, flaw } = splitRow(Buffer.from(text), syntax, strict);
    const isBlank = cells.every((cell) => cell.trim() === '');
    if (strict || !isBlank) {
      const [above, index, width] = [rows.at(-1), rows.length, cells.length];
      const [filled, used] = [cells.filter(Boolean), cells.findLastIndex(Boolean) + 1];
      rows.push({
        bytes,
        text,
        cells,
        filled,
        width,
        used,
        index,
        above,
        start,
        next,
        line,
        nextLine,
        flaw,
        followsBlank,
      });
      if (above) above.below = rows[index];
      if (rows.length === comments + 1 && comments < MOST_COMMENTS && isComment(rows[comments])) comments++;
      if (rows.length >= MOST_ROWS + comments) break;
    }
    followsBlank = isBlank;
  }
  return rows;
}

function* frameRows(
  { bytes: sample, line, isWhole }: Sample,
  framing: CsvFraming,
  passesOver: (bytes: Buffer, start: number, end: number) => boolean,
): Generator<Pick<SampleRow, 'bytes' | 'start' | 'next' | 'line' | 'nextLine'>> {
  const splitter = new Splitter(framing, 0, Number.POSITIVE_INFINITY);
  let linesBefore = line;
  for (const pieces of isWhole ? [splitter.push(sample), splitter.end()] : [splitter.push(sample)]) {
    for (const { bytes, offset } of pieces as Iterable<Piece & { kind: 'records' }>) {
      const { table, lineCount } = framing.index(bytes);
      for (let entry = 0; entry < table.length; entry += STRIDE) {
        if (passesOver(bytes, table[entry + START], table[entry + END])) {
          while (entry + STRIDE < table.length && table[entry + STRIDE + START] === table[entry + STRIDE + END])
            entry += STRIDE;
          continue;
        }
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

function splitRow(bytes: Buffer, syntax: CsvSyntax, strict: boolean): Pick<SampleRow, 'cells' | 'flaw'> {
  const bounds = new CellBounds(syntax);
  let flaw: string | undefined;
  const cells = mapCells(bytes, syntax, (start, end) => {
    flaw ??= findQuotingFlaw(bytes, start, end, syntax, strict);
    const isNull = end - start === DUMP_NULL.length && bytes.toString('latin1', start, end) === DUMP_NULL;
    return isNull ? DUMP_NULL : bounds.locate(bytes, start, end).text(bytes);
  });
  return { cells, flaw };
}

function mapCells(bytes: Buffer, syntax: CsvSyntax, read: (start: number, end: number) => string): string[] {
  const cells: string[] = [];
  let start = 0;
  for (const end of bytes.length === 0 ? [0] : indexRows(bytes, syntax).cells.subarray(1)) {
    cells.push(read(start, end));
    start = end + separatorOf(syntax).length;
  }
  return cells;
}
