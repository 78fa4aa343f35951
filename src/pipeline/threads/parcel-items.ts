import { deserialize } from 'node:v8';
import type { Fault } from '../../errors/fault.js';
import { Block, type Range } from '../../text/block.js';
import type { RecordTable } from '../../text/record-table.js';
import { repeat } from '../../transforms/chain/pending.js';
import type { Mark, Pending, Receiver } from '../../transforms/chain/receiver.js';
import type { Parcel } from '../execution/lane.js';
import { unpackFault } from './portable-error.js';

export interface PackedBlock {
  data: Buffer;
  offset: number;
  linesIntoRange: number;
  table: RecordTable;
  /** Left out where it is the table. */
  places: RecordTable | undefined;
}

/** One call of a receiver, or a run of calls to `value`. */
export type ParcelItem =
  | { kind: 'records'; block: PackedBlock }
  | { kind: 'values'; values: unknown[]; block?: PackedBlock; rows?: Int32Array }
  | { kind: 'bytes'; chunk: Buffer }
  | { kind: 'fault'; fault: Fault }
  | { kind: 'mark'; mark: Omit<Mark, 'range'> };

/** The result refers to the block's memory, so it must be serialized before the block is released. */
export function packBlock(block: Block): PackedBlock {
  const { data, offset, linesIntoRange, table, places } = block.isSparse ? block.retain() : block;
  return { data, offset, linesIntoRange, table, places: places === table ? undefined : places };
}

export function parcelBytes(parcel: Parcel): number {
  return parcel.reduce((sum, part) => sum + part.length, 0);
}

/** Makes the calls that a parcel records. Marks go to `passMark`. */
export function replayParcel(
  parcel: Parcel,
  range: Range,
  receiver: Receiver,
  passMark: (mark: Mark) => Pending,
): Pending {
  const restore = ({ data, offset, linesIntoRange, table, places }: PackedBlock): Block =>
    Block.restore(range, data, offset, linesIntoRange, table, places ?? table);
  return repeat(parcel.length, (index) => {
    const item: ParcelItem = deserialize(parcel[index]);
    switch (item.kind) {
      case 'records':
        return receiver.records(restore(item.block));
      case 'values': {
        const { values, rows } = item;
        const block = item.block && restore(item.block);
        return repeat(values.length, (at) => receiver.value(values[at], block, rows ? rows[at] : 0));
      }
      case 'bytes':
        return receiver.bytes?.(item.chunk);
      case 'fault':
        return receiver.fault(unpackFault(item.fault), range);
      case 'mark':
        return passMark({ ...item.mark, range });
    }
  });
}
