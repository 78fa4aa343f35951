import { CR, LF } from '../bytes/ascii.js';
import { asciiView } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import {
  AFTER_QUOTE,
  CELL_START,
  CSV_STATES,
  type CsvSyntax,
  ESCAPED,
  isBlank,
  nextCsvState,
  QUOTED,
  UNQUOTED,
} from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import type { BoundaryScanner } from './framing.js';

/** The kernel gets slices that grow, so that a scan which ends early has not paid for copying the rest. */
const FIRST_SLICE = 256;
const LARGEST_SLICE = 64 * 1024;
/** Among the blanks after a closing quote. */
const CLOSED = CSV_STATES.length;

/**
 * Finds where rows of CSV end. A quoted field may span lines only if it closes as a field does, within `limit` bytes of
 * its first line break. Otherwise its quote is stray, and the row ends at that break, so that one typing error costs one
 * line. Such a row is returned alone, since it reads right only as the last of a block.
 */
export class CsvScanner implements BoundaryScanner {
  hasOverrun = false;
  private scanned = 0;
  private state = CELL_START;
  /** The index after the first line break of the open field, or -1. */
  private firstBreak = -1;

  constructor(
    private readonly syntax: CsvSyntax,
    private readonly codec: Codec,
    private readonly limit: number,
  ) {}

  get settled(): number {
    return this.firstBreak < 0 ? this.scanned : this.firstBreak;
  }

  /** Starts just after a line break inside quotes, and not at a row. A boundary of 0 then says that this cannot be. */
  startInQuotes(): this {
    this.state = QUOTED;
    this.firstBreak = 0;
    return this;
  }

  scan(bytes: Buffer, firstOnly = false): number {
    const { syntax, codec, scanned: from } = this;
    const view = withoutLastCr(asciiView(bytes.subarray(from), codec));
    // No field that fits in a slice can be over the limit, so the kernel need not know of it.
    const largest = Math.max(1, Math.min(LARGEST_SLICE, Math.floor(this.limit / codec.width)));
    let boundary = -1;
    let usesKernel = true;
    for (let index = 0, size = FIRST_SLICE; index < view.length; ) {
      if (usesKernel && !isInField(this.state)) {
        const slice = view.subarray(index, index + Math.min(size, largest));
        const scan = kernel().scanCsv(slice, syntax, this.state);
        size = Math.min(size * 4, LARGEST_SLICE);
        usesKernel = !firstOnly || scan.boundary < 0;
        if (!usesKernel) continue;
        if (scan.boundary >= 0) boundary = from + (index + scan.boundary) * codec.width;
        // A field that the kernel has left open, or stopped at, is walked from its start.
        index += isInField(scan.state) ? scan.opening : slice.length;
        this.state = isInField(scan.state) ? QUOTED : scan.state;
        continue;
      }
      if (this.state === QUOTED && this.firstBreak >= 0 && syntax.escape === syntax.quote) {
        const quote = view.indexOf(syntax.quote, index);
        index = quote < 0 ? view.length - 1 : quote;
      }
      const byte = view[index++];
      const after = from + index * codec.width;
      const isOver = this.firstBreak >= 0 && after - this.firstBreak > this.limit + codec.width;
      this.state = nextState(this.state, byte, syntax);
      if (isOver || (this.firstBreak >= 0 && this.state === UNQUOTED)) {
        this.hasOverrun = isOver && boundary < 0;
        return boundary < 0 ? this.firstBreak : boundary;
      }
      if (this.state === CELL_START) this.firstBreak = -1;
      if (byte !== LF && (byte !== CR || view[index] === LF)) continue;
      if (this.state === CELL_START) boundary = after;
      else if (this.firstBreak < 0) this.firstBreak = after;
      if (firstOnly && boundary >= 0) return boundary;
    }
    this.scanned += view.length * codec.width;
    return boundary;
  }

  finish(bytes: Buffer): number {
    if (this.state !== QUOTED && this.state !== ESCAPED) return -1;
    if (this.firstBreak >= 0) return this.firstBreak;
    return asciiView(bytes.subarray(this.scanned), this.codec)[0] === CR ? this.scanned + this.codec.width : -1;
  }

  drop(count: number): void {
    this.scanned -= count;
    if (this.firstBreak >= 0) this.firstBreak -= count;
  }
}

/** Only the next byte tells whether a last CR is a whole line end. */
export function withoutLastCr(view: Buffer): Buffer {
  return view.at(-1) === CR ? view.subarray(0, -1) : view;
}

function isInField(state: number): boolean {
  return state !== CELL_START && state !== UNQUOTED;
}

function nextState(state: number, byte: number, syntax: CsvSyntax): number {
  const isPastQuote = state === AFTER_QUOTE || state === CLOSED;
  if (isPastQuote && syntax.trims && byte !== syntax.quote && isBlank(byte, syntax.separator)) return CLOSED;
  return nextCsvState(state === CLOSED ? UNQUOTED : state, byte, syntax);
}
