import type { RecordIndex } from '../../bytes/record-table.js';
import type { LineSyntax } from '../../kernel/kernel.js';

/** A rule for where records end, applied to a file's own bytes. */
export interface Framing {
  /** Set where the kernel can split, count and search these records by itself. */
  readonly lineSyntax?: LineSyntax;
  /** The byte between cells, where records have those. */
  readonly separator?: number;
  /** The most bytes that can follow a record as its terminator. */
  readonly terminatorLength: number;
  /** `bytes` must begin with a record, and is taken to end with one. If it `isLeased`, so may the table be. */
  index(bytes: Buffer, isLeased?: boolean): RecordIndex;
  /** Counts the line ends in any stretch that a scanner has settled, and says whether text follows the last. */
  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean };
  /** A scanner that stands at the start of a record. */
  createScanner(): BoundaryScanner;
  /**
   * The index of some record start in a window from anywhere in a file, if the window alone proves it; else -1.
   * The window must begin with a code unit.
   */
  proveStart(window: Buffer): number;
}

/** Finds record boundaries in a buffer that grows, looking at each byte about once. */
export interface BoundaryScanner {
  /** The bytes before this index have been scanned and are not needed again. */
  readonly settled: number;
  /** Where whole lines end, for a rule whose record stays open until the next one starts. */
  readonly linesEnd?: number;
  /** Whether the boundary last returned closes one record, which was cut short since a quote in it outran the limit. */
  readonly hasOverrun?: boolean;
  /**
   * Goes on through `bytes`, which must extend the bytes of the call before. Returns the index of a boundary, as a
   * rule the last, or -1. With `firstOnly` it returns the first, and the scanner is spent.
   */
  scan(bytes: Buffer, firstOnly?: boolean): number;
  /** At the end of the input: a boundary among the unsettled bytes that only more input could have changed, or -1. */
  finish?(bytes: Buffer): number;
  /** The caller has removed `count` settled bytes from the front. */
  drop(count: number): void;
}
