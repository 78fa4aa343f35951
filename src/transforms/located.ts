import type { Block } from '../text/block.js';
import { Operator } from './chain/operator.js';
import type { Pending } from './chain/receiver.js';

/** A value, with the position of the record that it came from. */
export interface Located<T> {
  value: T;
  /** Absent for a stream. */
  file: string | undefined;
  /** Counted from 1. */
  line: number;
  /** Of the record's first byte, after decompression and before transcoding. */
  offset: number;
}

/** `located()`. The plan sees to it that values still have their records, and that earlier lines have been counted. */
export class LocatedOperator extends Operator {
  override value(value: unknown, origin: Block | undefined, row: number): Pending {
    const block = origin as Block;
    const line = (block.range.linesBefore as number) + block.linesBefore(row) + 1;
    const located: Located<unknown> = { value, file: block.range.file, line, offset: block.offsetOf(row) };
    return this.next.value(located, block, row);
  }
}
