import { asBuffer } from '../../bytes/buffers.js';
import { asIntegers, pack, unpack } from '../../bytes/packet.js';
import { passPackedRows } from '../../chain/pass-rows.js';
import { repeat } from '../../chain/pending.js';
import type { Mark, Pending, Receiver } from '../../chain/receiver.js';
import type { Warning, Warnings } from '../../chain/warnings.js';
import type { Fault } from '../../errors/fault.js';
import { Chunk } from '../../fields/chunk.js';
import type { RowPack, RowPlan } from '../../rows/packed-rows.js';
import { Block, type Range } from '../../text/blocks/block.js';
import type { OutputTerms, Packets } from './lane.js';
import { type FaultHeading, packFaults, unpackFaults } from './pack-faults.js';
import { packValues, unpackValues, type ValueCoding } from './pack-values.js';

/** A block's first three parts are its data, its table, and its places where those are not the table. */
type BlockHeading = Pick<Block, 'offset' | 'linesIntoRange'>;

/** One call of a receiver, or a run of calls to `value`. */
type Heading =
  | { kind: 'records'; block: BlockHeading }
  | { kind: 'rows'; block: BlockHeading; plan: RowPlan; coding: ValueCoding }
  | { kind: 'values'; coding: ValueCoding; block?: BlockHeading }
  | { kind: 'bytes' | 'lines' }
  | { kind: 'faults'; headings: FaultHeading[]; coding: ValueCoding }
  | { kind: 'warnings'; warnings: Warning[] }
  | { kind: 'mark'; mark: Omit<Mark, 'range'> };

const BLOCK_PARTS = 3;
const packItem: (heading: Heading, parts: (ArrayBufferView | string)[]) => Buffer = pack;

/** Each makes one packet. */
export const items = {
  records(block: Block): Buffer {
    return packItem({ kind: 'records', block: headingOf(block) }, partsOf(block));
  },
  rows({ block, entries, values, plan }: RowPack, { hasUserCode }: OutputTerms): Buffer {
    const { coding, parts } = packValues(values, { hasUserCode });
    return packItem({ kind: 'rows', block: headingOf(block), plan, coding }, [...partsOf(block), entries, ...parts]);
  },
  /** With a block, each value comes from its row in that. Throws a `Refusal` where a value cannot leave its thread. */
  values(values: unknown[], block: Block | undefined, rows: number[], terms: OutputTerms): Buffer {
    const { coding, parts } = packValues(values, terms);
    if (!block) return packItem({ kind: 'values', coding }, parts);
    const distinct: number[] = [];
    const renumbered = new Int32Array(rows.length);
    for (let index = 0; index < rows.length; index++) {
      if (index === 0 || rows[index] !== rows[index - 1]) distinct.push(rows[index]);
      renumbered[index] = distinct.length - 1;
    }
    const picked = block.pick(distinct);
    return packItem({ kind: 'values', coding, block: headingOf(picked) }, [...partsOf(picked), renumbered, ...parts]);
  },
  /** Says that the next item is no packet, but the lines of a `Chunk` as they are. */
  linesHeading: (): Buffer => packItem({ kind: 'lines' }, []),
  bytes: (chunk: Buffer): Buffer => packItem({ kind: 'bytes' }, [chunk]),
  faults(faults: readonly Fault[]): Buffer {
    const { parts, ...rest } = packFaults(faults);
    return packItem({ kind: 'faults', ...rest }, parts);
  },
  warnings: (warnings: Warning[]): Buffer => packItem({ kind: 'warnings', warnings }, []),
  mark: (mark: Omit<Mark, 'range'>): Buffer => packItem({ kind: 'mark', mark }, []),
};

export function packetBytes(packets: Packets): number {
  return packets.reduce((sum, packet) => sum + packet.length, 0);
}

/** Makes the calls that packets record. Marks go to `passMark`. */
export function replayPackets(
  packets: Packets,
  range: Range,
  receiver: Receiver,
  passMark: (mark: Mark) => Pending,
  warnings: Warnings,
): Pending {
  let linesIndex = -1;
  return repeat(packets.length, (index) => {
    if (index === linesIndex) return receiver.value(new Chunk(null, asBuffer(packets[index])), undefined, 0);
    const { heading, parts } = unpack<Heading>(packets[index]);
    switch (heading.kind) {
      case 'records':
        return receiver.records(restoreBlock(range, heading.block, parts));
      case 'rows': {
        const block = restoreBlock(range, heading.block, parts);
        const values = unpackValues(heading.coding, parts.slice(BLOCK_PARTS + 1));
        return passPackedRows({ block, entries: asIntegers(parts[BLOCK_PARTS]), values, plan: heading.plan }, receiver);
      }
      case 'values': {
        const block = heading.block && restoreBlock(range, heading.block, parts);
        const rows = block && asIntegers(parts[BLOCK_PARTS]);
        const values = unpackValues(heading.coding, block ? parts.slice(BLOCK_PARTS + 1) : parts);
        return repeat(values.length, (at) => receiver.value(values[at], block, rows ? rows[at] : 0));
      }
      case 'lines':
        linesIndex = index + 1;
        return undefined;
      case 'bytes':
        return receiver.bytes?.(parts[0]);
      case 'faults': {
        const faults = unpackFaults(heading.headings, heading.coding, parts);
        return repeat(faults.length, (at) => receiver.fault(faults[at], range));
      }
      case 'warnings':
        return void warnings.addAll(heading.warnings);
      case 'mark':
        return passMark({ ...heading.mark, range });
    }
  });
}

function headingOf({ offset, linesIntoRange }: Block): BlockHeading {
  return { offset, linesIntoRange };
}

function partsOf(block: Block): (ArrayBufferView | string)[] {
  const { data, table, places } = block.isSparse ? block.retain() : block;
  return [data, table, places === table ? '' : places];
}

function restoreBlock(range: Range, { offset, linesIntoRange }: BlockHeading, [data, table, places]: Buffer[]): Block {
  const rows = asIntegers(table);
  return Block.restore(range, data, offset, linesIntoRange, rows, places.length > 0 ? asIntegers(places) : rows);
}
