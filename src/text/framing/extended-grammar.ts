import { CR, LF } from '../../bytes/ascii.js';
import { END, START, STRIDE } from '../../bytes/record-table.js';
import { noteFallBack } from '../../host/debug.js';
import {
  AFTER_QUOTE,
  CELL_START,
  type CsvSyntax,
  ESCAPED,
  escapesAnywhere,
  FLAG_BITS,
  holdsText,
  isBlank,
  isExtended,
  MOST_COLUMNS,
  nextCsvState,
  QUOTED,
  startsComment,
  UNQUOTED,
} from '../../kernel/csv-syntax.js';
import type { CsvIndex } from '../../kernel/kernel.js';
import { kernel } from '../../kernel/load-kernel.js';
import { type CsvGrammar, walkCsv } from '../../kernel/walk-csv.js';

/** This is the state among the blanks after a closing quote. */
const CLOSED = 5;
const IN_COMMENT = 6;
/** These are the states after an escape outside quotes, and after a CR that follows such an escape. */
const BARE_ESCAPE = 7;
const ESCAPED_CR = 8;

/** The grammar of the kernel, and the blanks that may follow a closing quote. */
export function nextRowState(state: number, byte: number, syntax: CsvSyntax): number {
  const isPastQuote = state === AFTER_QUOTE || state === CLOSED;
  if (isPastQuote && syntax.trims && byte !== syntax.quote && isBlank(byte, syntax.separator)) return CLOSED;
  return nextCsvState(state === CLOSED ? UNQUOTED : state, byte, syntax);
}

/** Adds what the kernel does not know: comments, a separator of several characters, and escapes outside quotes. */
export class ExtendedGrammar implements CsvGrammar {
  /** How much of a long separator the last bytes have matched. */
  matched = 0;
  /** How much of the comment mark the row has begun with; -1 once it cannot be a comment. */
  private marked = 0;
  private readonly mark: Buffer;
  private readonly separator: Buffer;
  private readonly bareEscape: number;

  constructor(private readonly syntax: CsvSyntax) {
    this.mark = Buffer.from(syntax.comment ?? '');
    this.separator = Buffer.from(syntax.longSeparator ?? '');
    this.bareEscape = escapesAnywhere(syntax) ? syntax.escape : -1;
  }

  /** Notes that the next line continues a row, and so cannot be a comment. */
  leaveRowStart(): void {
    this.marked = -1;
  }

  next(state: number, byte: number): number {
    if (state === QUOTED || state === ESCAPED) return nextCsvState(state, byte, this.syntax);
    if (state === BARE_ESCAPE) return byte === CR ? ESCAPED_CR : UNQUOTED;
    if (state === ESCAPED_CR && byte === LF) return UNQUOTED;
    if (byte === LF || byte === CR) {
      this.marked = this.matched = 0;
      return CELL_START;
    }
    if (state === IN_COMMENT) return state;
    if (this.marked >= 0) {
      this.marked = byte === this.mark[this.marked] ? this.marked + 1 : -1;
      if (this.marked === this.mark.length) return IN_COMMENT;
    }
    if (this.separator.length > 0) this.matched = this.match(byte);
    if (byte === this.bareEscape) return BARE_ESCAPE;
    if (this.matched > 0 && this.matched === this.separator.length) return CELL_START;
    return nextRowState(state, byte, this.syntax);
  }

  endsCell(state: number, byte: number): boolean {
    return state === CELL_START && (byte === this.syntax.separator || this.matched === (this.separator.length || -1));
  }

  private match(byte: number): number {
    const { separator } = this;
    const before = this.matched === separator.length ? 0 : this.matched;
    if (byte === separator[before]) return before + 1;
    for (let length = before; length > 0; length--) {
      if (
        separator[length - 1] === byte &&
        separator.compare(separator, before - length + 1, before, 0, length - 1) === 0
      )
        return length;
    }
    return 0;
  }
}

/** As `Kernel.indexCsv`, for any syntax. The kernel still does it wherever the extensions change nothing. */
export function indexRows(bytes: Buffer, syntax: CsvSyntax, isLeased?: boolean): CsvIndex {
  if (!isExtended(syntax)) return kernel().indexCsv(bytes, syntax, isLeased);
  if (syntax.longSeparator) {
    const hasMarks = [syntax.quote, syntax.escape].some((mark) => mark >= 0 && bytes.includes(mark));
    return (hasMarks ? undefined : indexUnquoted(bytes, syntax.longSeparator, isLeased)) ?? walkRows(bytes, syntax);
  }
  if (escapesStructure(bytes, syntax)) return walkRows(bytes, syntax);
  const index = kernel().indexCsv(bytes, syntax, isLeased);
  return hasQuoteInComment(bytes, index, syntax) ? walkRows(bytes, syntax) : index;
}

/** Has the kernel find the separator's first character, and keeps the places where the rest follows. */
function indexUnquoted(bytes: Buffer, separator: string, isLeased?: boolean): CsvIndex | undefined {
  const syntax = { separator: separator.charCodeAt(0), quote: -1, escape: -1, trims: false };
  const index = kernel().indexCsv(bytes, syntax, isLeased);
  const { cells } = index;
  let kept = 0;
  for (let at = 0; at < cells.length; ) {
    const last = at + (cells[at] >> FLAG_BITS);
    if (last - at > MOST_COLUMNS) return undefined;
    const heading = kept++;
    let free = 0;
    for (at++; at < last; at++) {
      if (cells[at] < free || !holdsText(bytes, cells[at], separator)) continue;
      free = cells[at] + separator.length;
      cells[kept++] = cells[at];
    }
    cells[kept++] = cells[at++];
    cells[heading] = (kept - heading - 1) << FLAG_BITS;
  }
  return { ...index, cells: cells.subarray(0, kept) };
}

function escapesStructure(bytes: Buffer, syntax: CsvSyntax): boolean {
  if (!escapesAnywhere(syntax)) return false;
  for (let index = bytes.indexOf(syntax.escape); index >= 0; index = bytes.indexOf(syntax.escape, index + 1)) {
    const following = bytes[index + 1];
    if (following === syntax.separator || following === LF || following === CR) return true;
  }
  return false;
}

function hasQuoteInComment(bytes: Buffer, { table }: CsvIndex, syntax: CsvSyntax): boolean {
  for (let entry = 0; entry < table.length && syntax.quote >= 0; entry += STRIDE) {
    const start = table[entry + START];
    if (startsComment(bytes, start, syntax) && bytes.subarray(start, table[entry + END]).includes(syntax.quote))
      return true;
  }
  return false;
}

function walkRows(bytes: Buffer, syntax: CsvSyntax): CsvIndex {
  noteFallBack('comments, escapes or a long separator affect some blocks, so JavaScript indexes their CSV');
  return walkCsv(bytes, syntax, new ExtendedGrammar(syntax));
}
