import { CR } from '../bytes/ascii.js';
import { END, START, STRIDE } from '../bytes/record-table.js';
import { kernel } from '../kernel/load-kernel.js';
import { Needle } from '../kernel/needle.js';
import type { Block } from './block.js';
import { NeedleSet } from './needle-set.js';

/** Sets `hits[row]` for each record that holds the needle, by one search of the whole block. */
export function markHits(block: Block, needle: Needle, hits: Uint8Array): Uint8Array {
  const { table } = block;
  const found = kernel().findAll(block.data, needle);
  let entry = 0;
  for (let match = 0; match < found.length; match++) {
    const end = found[match] + needle.bytes.length;
    while (entry < table.length && table[entry + END] < end) entry += STRIDE;
    if (entry === table.length) break;
    if (table[entry + START] <= found[match]) hits[entry / STRIDE] = 1;
  }
  return hits;
}

/** The records that hold the needle, found in the same pass that counts the lines; `undefined` where that cannot be. */
function matchLines(block: Block, needle: Needle): Block | undefined {
  const syntax = block.range.format.framing.lineSyntax;
  if (!syntax || !block.isAsRead || needle.bytes.includes(CR)) return undefined;
  if (needle.bytes.some((byte, index) => byte === (syntax.terminator | needle.mask[index]))) return undefined;
  return block.pickFound(kernel().matchLines(block.data, syntax, needle));
}

/** Past so many needles, one pass for all beats a faster pass for each. */
const MOST_SEPARATE_SEARCHES = 32;

/** Finds any of some needles in bytes. Only ASCII letters have cases here. */
export class ByteSearch {
  readonly areMany: boolean;
  private readonly needles: Needle[];
  private readonly findsAll: boolean;
  private set: NeedleSet | undefined;

  constructor(
    given: readonly (string | Uint8Array)[],
    private readonly ignoresCase: boolean,
  ) {
    this.needles = given.map((needle) => new Needle(Buffer.from(needle), ignoresCase));
    this.findsAll = given.some((needle) => needle.length === 0);
    this.areMany = given.length > MOST_SEPARATE_SEARCHES;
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

  /** Those records, where they can be found without a table of all. */
  matchLines(block: Block): Block | undefined {
    return this.needles.length === 1 && !this.findsAll ? matchLines(block, this.needles[0]) : undefined;
  }
}
