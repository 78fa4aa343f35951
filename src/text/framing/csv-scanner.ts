import { CR, LF } from '../../bytes/ascii.js';
import { CELL_START, type CsvSyntax, ESCAPED, isExtended, QUOTED, UNQUOTED } from '../../kernel/csv-syntax.js';
import { RESIDENT_BYTES } from '../../kernel/kernel.js';
import { kernel } from '../../kernel/load-kernel.js';
import { asciiView } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import { ExtendedGrammar, nextRowState } from './extended-grammar.js';
import type { BoundaryScanner } from './framing.js';

/** The kernel gets slices that grow, so that a scan which ends early has not paid for copying the rest. */
const FIRST_SLICE = 256;
const LARGEST_SLICE = RESIDENT_BYTES;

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
  private readonly grammar: ExtendedGrammar | undefined;

  constructor(
    private readonly syntax: CsvSyntax,
    private readonly codec: Codec,
    private readonly limit: number,
  ) {
    this.grammar = isExtended(syntax) ? new ExtendedGrammar(syntax) : undefined;
  }

  get settled(): number {
    return this.firstBreak < 0 ? this.scanned : this.firstBreak;
  }

  /**
   * Makes the scan start after a quoted or escaped line break. A boundary of 0 then means that the break was neither.
   */
  startInField(): this {
    this.grammar?.leaveRowStart();
    this.state = this.syntax.quote < 0 ? UNQUOTED : QUOTED;
    if (this.state === QUOTED) this.firstBreak = 0;
    return this;
  }

  scan(bytes: Buffer, firstOnly = false): number {
    const { syntax, codec, grammar, scanned: from } = this;
    const view = withoutLastCr(asciiView(bytes.subarray(from), codec));
    // No field that fits in a slice can be over the limit, so the kernel need not know of it.
    const largest = Math.max(1, Math.min(LARGEST_SLICE, Math.floor(this.limit / codec.width)));
    let boundary = -1;
    let usesKernel = !grammar;
    let index = 0;
    if (usesKernel && !firstOnly && !isInField(this.state)) index = skipPlainLines(view, 0, syntax.quote);
    if (index > 0) {
      boundary = from + index * codec.width;
      this.state = CELL_START;
    }
    for (let size = FIRST_SLICE; index < view.length; ) {
      if (usesKernel && !isInField(this.state)) {
        const slice = view.subarray(index, index + Math.min(size, largest));
        const scan = kernel().scanCsv(slice, syntax, this.state);
        size =
          isInField(scan.state) && scan.opening < slice.length / 2 ? FIRST_SLICE : Math.min(size * 8, LARGEST_SLICE);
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
      this.state = grammar ? grammar.next(this.state, byte) : nextRowState(this.state, byte, syntax);
      if (isOver || (this.firstBreak >= 0 && this.state === UNQUOTED && !grammar?.matched)) {
        this.hasOverrun = isOver && boundary < 0;
        return boundary < 0 ? this.firstBreak : boundary;
      }
      if (this.state === CELL_START) this.firstBreak = -1;
      if (byte !== LF && (byte !== CR || view[index] === LF)) continue;
      if (this.state === CELL_START) boundary = after;
      else if (this.firstBreak < 0 && syntax.quote >= 0) this.firstBreak = after;
      if (firstOnly && boundary >= 0) return boundary;
      if (!grammar || boundary !== after) continue;
      index = skipPlainLines(view, index, syntax.quote < 0 ? syntax.escape : syntax.quote);
      boundary = from + index * codec.width;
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

/** From outside quotes, every line is a row up to the one with the next quote or escape. */
function skipPlainLines(view: Buffer, start: number, mark: number): number {
  const found = mark < 0 ? -1 : view.indexOf(mark, start);
  let end = found < 0 ? view.length : found;
  while (end > start && view[end - 1] !== LF && view[end - 1] !== CR) end--;
  return end;
}
