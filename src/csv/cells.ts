import { decodeUtf8 } from '../bytes/buffers.js';
import { Refusal } from '../errors/fault.js';
import { type CsvSyntax, escapesAnywhere, isBlank, MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { replaceQuotes } from './replace-quotes.js';

const NEVER_CLOSES =
  'opens a quote that never closes at the end of a field. Close it, or set quote: false if quotes are plain data. ' +
  "In a field of several lines, double each quote or set escape: '\\\\'";

const CONTROLS: Record<string, string> = { t: '\t', n: '\n', r: '\r', 0: '\0', b: '\b', f: '\f', v: '\v', Z: '\x1a' };

/** Narrows the bytes between two separators to the cell's content. One instance is reused, to spare the collector. */
export class CellBounds {
  start = 0;
  end = 0;
  isQuoted = false;

  constructor(private readonly syntax: CsvSyntax) {}

  locate(bytes: Buffer, from: number, to: number): this {
    const { separator, quote, trims } = this.syntax;
    let start = from;
    let end = to;
    if (trims) {
      while (start < end && isBlank(bytes[start], separator)) start++;
      while (end > start && isBlank(bytes[end - 1], separator)) end--;
      if (end < to && escapesAnywhere(this.syntax) && this.endsInEscape(bytes, start, end)) end++;
    }
    this.isQuoted = end - start > 1 && bytes[start] === quote;
    this.start = this.isQuoted ? start + 1 : start;
    this.end = this.isQuoted ? end - 1 : end;
    return this;
  }

  text(bytes: Buffer): string {
    return this.unescape(decodeUtf8(bytes, this.start, this.end));
  }

  unescape(content: string): string {
    return this.isQuoted || escapesAnywhere(this.syntax) ? unescapeCell(content, this.syntax) : content;
  }

  private endsInEscape(bytes: Buffer, start: number, end: number): boolean {
    let index = end;
    while (index > start && bytes[index - 1] === this.syntax.escape) index--;
    return (end - index) % 2 === 1;
  }
}

function unescapeBare(content: string, escaper: string): string {
  let text = '';
  let from = 0;
  for (let at = content.indexOf(escaper); at >= 0 && at + 1 < content.length; at = content.indexOf(escaper, from)) {
    text += content.slice(from, at) + (CONTROLS[content[at + 1]] ?? content[at + 1]);
    from = at + 2;
  }
  return text + content.slice(from);
}

/** The text of a cell, from what stands between its quotes, or from all of it where escapes need none. */
export function unescapeCell(content: string, syntax: CsvSyntax): string {
  if (escapesAnywhere(syntax)) return unescapeBare(content, String.fromCharCode(syntax.escape));
  const quote = String.fromCharCode(syntax.quote);
  if (syntax.escape === syntax.quote) return replaceQuotes(content, quote + quote, quote);
  const escaper = String.fromCharCode(syntax.escape);
  let text = '';
  for (let index = 0; index < content.length; index++) {
    const following = content[index + 1];
    const escapes = content[index] === escaper && (following === quote || following === escaper);
    text += content[escapes || content[index] === quote ? ++index : index] ?? '';
  }
  return text;
}

/** What is wrong with the quotes of the cell between two separators, if anything. */
export function findQuotingFlaw(
  bytes: Buffer,
  from: number,
  to: number,
  syntax: CsvSyntax,
  strict: boolean,
): string | undefined {
  const { separator, quote, trims } = syntax;
  let index = from;
  while (trims && index < to && isBlank(bytes[index], separator)) index++;
  if (index === to) return undefined;
  if (bytes[index] !== quote) {
    const hasQuote = strict && bytes.subarray(index, to).includes(quote);
    return hasQuote
      ? 'holds a quote but is not quoted. Quote the field and double the quote, or leave out strict'
      : undefined;
  }
  for (index++; index < to; index++) {
    if (bytes[index] === quote && (index + 1 === to || bytes[index + 1] !== quote)) break;
    if (bytes[index] === quote || bytes[index] === syntax.escape) index++;
  }
  if (index >= to) return NEVER_CLOSES;
  for (index++; trims && index < to && isBlank(bytes[index], separator); ) index++;
  if (index === to) return undefined;
  return syntax.escape === quote && bytes.subarray(from, to).includes(`\\${String.fromCharCode(quote)}`)
    ? "has text after its closing quote. If a backslash escapes the quote, set escape: '\\\\'"
    : 'has text after its closing quote. Double a quote inside a field, or set quote: false if quotes are plain data';
}

export function tooManyColumns(): Refusal {
  return new Refusal(
    'ERR_INVALID_CSV',
    `The row has more than ${MOST_COLUMNS} fields, which is the most that is read. Check the separator, and what ends the lines.`,
    undefined,
    true,
  );
}
