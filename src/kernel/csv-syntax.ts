import { CR, LF, SPACE, TAB } from '../bytes/ascii.js';

/** The bytes that give a CSV file its structure. `quote` is -1 where nothing is quoted. */
export interface CsvSyntax {
  /** -1 where it has several characters. */
  separator: number;
  quote: number;
  escape: number;
  /** Whether blanks may stand between a separator and an opening quote. */
  trims: boolean;
  longSeparator?: string;
  /** What a line that is passed over starts with. */
  comment?: string;
}

export const CELL_START = 0;
export const UNQUOTED = 1;
export const QUOTED = 2;
/** Just past a quote inside quotes: it closed the cell, unless another follows. */
export const AFTER_QUOTE = 3;
export const ESCAPED = 4;
export const CSV_STATES = [CELL_START, UNQUOTED, QUOTED, AFTER_QUOTE, ESCAPED];

/** Marks a row with a quote that is not plainly at the edge of a cell, so its cells need a closer look. */
export const IRREGULAR = 1;
/** Marks a row in which some quoted cell holds an escape or a doubled quote. */
export const HAS_ESCAPES = 2;
export const FLAG_BITS = 2;

/** Far above real files. Past it, a row of nothing but separators would take four bytes of memory for each. */
export const MOST_COLUMNS = 1_000_000;

export function separatorOf(syntax: CsvSyntax): string {
  return syntax.longSeparator ?? String.fromCharCode(syntax.separator);
}

/** As in the text format of databases, which has no quotes. */
export function escapesAnywhere(syntax: CsvSyntax): boolean {
  return syntax.quote < 0 && syntax.escape >= 0;
}

/** Whether rows follow rules that the kernel does not know. */
export function isExtended(syntax: CsvSyntax): boolean {
  return syntax.longSeparator !== undefined || syntax.comment !== undefined || escapesAnywhere(syntax);
}

export function startsComment(bytes: Buffer, start: number, { comment }: CsvSyntax): boolean {
  return comment !== undefined && holdsText(bytes, start, comment);
}

/** Whether some ASCII text stands at `start`. */
export function holdsText(bytes: Buffer, start: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (bytes[start + index] !== text.charCodeAt(index)) return false;
  return true;
}

export function isBlank(byte: number, separator: number): boolean {
  return (byte === SPACE || byte === TAB) && byte !== separator;
}

/** The grammar of CSV. A quote opens a cell only at its start; anywhere else outside quotes it is data. */
export function nextCsvState(state: number, byte: number, syntax: CsvSyntax): number {
  if (state === ESCAPED) return QUOTED;
  if (state === QUOTED && byte === syntax.quote) return AFTER_QUOTE;
  if (state === QUOTED) return byte === syntax.escape ? ESCAPED : QUOTED;
  if (byte === syntax.separator || byte === LF || byte === CR) return CELL_START;
  if (byte === syntax.quote) return state === UNQUOTED ? UNQUOTED : QUOTED;
  return state === CELL_START && syntax.trims && isBlank(byte, syntax.separator) ? CELL_START : UNQUOTED;
}
