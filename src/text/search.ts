import { CR } from './ascii.js';
import type { Block } from './block.js';
import { kernel } from './kernel/load-kernel.js';
import type { Needle } from './kernel/needle.js';
import { END, START, STRIDE } from './record-table.js';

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
export function matchLines(block: Block, needle: Needle): Block | undefined {
  const syntax = block.range.format.framing.lineSyntax;
  if (!syntax || !block.isAsRead || needle.bytes.includes(CR)) return undefined;
  if (needle.bytes.some((byte, index) => byte === (syntax.terminator | needle.mask[index]))) return undefined;
  return block.pickFound(kernel().matchLines(block.data, syntax, needle));
}
