import { CR } from '../../bytes/ascii.js';
import { END, LINE, START, STRIDE } from '../../bytes/record-table.js';
import { kernel } from '../../kernel/load-kernel.js';
import { Needle } from '../../kernel/needle.js';
import type { Block } from './block.js';
import { NeedleSet } from './needle-set.js';

/** Hits are mostly far apart, so the table is first walked many records at a time. */
const LEAP = 16 * STRIDE;

/** Sets `hits[row]` for each record that holds the needle, by one search of the whole block. */
export function markHits(block: Block, needle: Needle, hits: Uint8Array): Uint8Array {
  const { table } = block;
  const found = kernel().findAll(block.data, needle);
  let entry = 0;
  for (let match = 0; match < found.length; match++) {
    const end = found[match] + needle.bytes.length;
    while (entry + LEAP < table.length && table[entry + LEAP + END] < end) entry += LEAP;
    while (entry < table.length && table[entry + END] < end) entry += STRIDE;
    if (entry === table.length) break;
    if (table[entry + START] <= found[match]) hits[entry / STRIDE] = 1;
  }
  return hits;
}

/**
 * Works like `markHits` without a table of all the records, or else gives `undefined`. `makeRoom` returns that many
 * zeros.
 */
export function markLines(
  block: Block,
  needle: Needle,
  makeRoom: (count: number) => Uint8Array,
): Uint8Array | undefined {
  const table = matchLines(block, needle)?.table;
  if (!table) return undefined;
  const hits = makeRoom(block.lineCount);
  for (let entry = 0; entry < table.length; entry += STRIDE) hits[table[entry + LINE]] = 1;
  return hits;
}

/** The records that hold the needle, found in the same pass that counts the lines; `undefined` where that cannot be. */
function matchLines(block: Block, needle: Needle): Block | undefined {
  const syntax = block.range.format.framing.lineSyntax;
  if (!syntax || !block.isAsRead || needle.canHold(CR) || needle.canHold(syntax.terminator)) return undefined;
  return block.pickFound(kernel().matchLines(block.data, syntax, needle));
}

/** Past so many needles, one pass for all beats a faster pass for each. */
export const MOST_SEPARATE_SEARCHES = 32;

/** Finds any of some needles in bytes. Only ASCII letters have cases here. */
export class ByteSearch {
  readonly areMany: boolean;
  private readonly needles: Needle[];
  private readonly findsAll: boolean;
  private set: NeedleSet | undefined;

  /** `highest` gives the needles ranges, as for a `Needle`. It is only for those that are searched for separately. */
  constructor(
    given: readonly (string | Uint8Array)[],
    private readonly ignoresCase: boolean,
    highest?: readonly string[],
  ) {
    this.needles = given.map(
      (needle, index) => new Needle(Buffer.from(needle), ignoresCase, highest && Buffer.from(highest[index])),
    );
    this.findsAll = given.some((needle) => needle.length === 0);
    this.areMany = given.length > MOST_SEPARATE_SEARCHES;
  }

  /** How many times a search of one needle would take as long. */
  get passes(): number {
    return Math.min(this.needles.length, MOST_SEPARATE_SEARCHES);
  }

  /** The occurrences of all the needles, none of which may be empty. */
  countIn(bytes: Buffer): number {
    return this.needles.reduce((count, needle) => count + kernel().findAll(bytes, needle).length, 0);
  }

  tune(sample: Buffer): void {
    if (!this.areMany) for (const needle of this.needles) needle.tune(sample);
  }

  areIn(bytes: Buffer, start = 0, end = bytes.length): boolean {
    if (this.findsAll) return true;
    if (!this.areMany)
      return this.needles.some((needle) => kernel().findAll(bytes.subarray(start, end), needle).length > 0);
    this.set ??= new NeedleSet(
      this.needles.map((needle) => needle.bytes),
      this.ignoresCase,
    );
    return this.set.isIn(bytes, start, end);
  }

  /** A 1 for each record that holds a needle. */
  markHits(block: Block): Uint8Array {
    const { data, table } = block;
    const hits = new Uint8Array(block.count);
    if (!this.areMany && !this.findsAll) for (const needle of this.needles) markHits(block, needle, hits);
    else
      for (let row = 0; row < hits.length; row++)
        hits[row] = Number(this.areIn(data, table[row * STRIDE + START], table[row * STRIDE + END]));
    return hits;
  }

  /** The records that hold a needle, or with `invert` the others. */
  pick(block: Block, invert: boolean): Block {
    const isSingle = this.needles.length === 1 && !this.findsAll;
    const found = isSingle && !invert ? matchLines(block, this.needles[0]) : undefined;
    if (found) return found;
    const hits = this.markHits(block);
    const wanted = invert ? 0 : 1;
    const rows: number[] = [];
    for (let row = 0; row < hits.length; row++) if (hits[row] === wanted) rows.push(row);
    return block.pick(rows);
  }
}
