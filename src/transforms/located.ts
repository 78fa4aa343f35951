import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import type { Pending } from '../chain/receiver.js';
import type { Block } from '../text/blocks/block.js';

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

export interface LocatedStage {
  kind: 'located';
}

export const located: StageDefinition<LocatedStage> = {
  name: 'located()',
  traits: () => ({ takes: 'located', gives: 'made', expands: true }),
  connect: (_, next, scope) => new LocatedOperator(next, scope),
};

/** The planner ensures that values here still have their records, and that the earlier lines have been counted. */
class LocatedOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(locate(value, block as Block, row), block, row);
  }
}

export function locate(value: unknown, block: Block, row: number): Located<unknown> {
  const line = (block.range.linesBefore as number) + block.linesBefore(row) + 1;
  return { value, file: block.range.file, line, offset: block.offsetOf(row) };
}
