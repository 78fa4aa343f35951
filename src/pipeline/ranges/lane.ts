import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope, Settings } from '../../chain/scope.js';
import type { RangeBody } from '../../cutting/task.js';
import type { RowNeeds } from '../../rows/rows.js';
import type { Reducer } from '../../sinks/reducers/index.js';
import type { Range } from '../../text/blocks/block.js';
import type { Layout } from '../../text/layout/layout.js';
import type { Stage } from '../../transforms/index.js';
import type { ExportReference } from '../jobs/locate-export.js';

/** A step of the head, with the user's code named in place of being held. */
export type PortableStep = Stage | { kind: 'import'; reference: ExportReference; params?: unknown };

/** What every range of a run does. Plain data. */
export interface PortableHead {
  steps: PortableStep[];
  settings: Settings;
  readSize: number | undefined;
  allowsLeases: boolean;
  needsPlaces: boolean;
}

/** One range, as plain data. */
export interface Order {
  range: Omit<Range, 'format'>;
  layout: Layout;
  body: RangeBody;
  reducer: Reducer | undefined;
  output: OutputTerms;
  /** `add`: the range may leave its result with its thread. `collect`: no range, but a call for what has been left. */
  accumulation?: 'add' | 'collect';
}

/** What the receiver of a range's output wants of it. */
export interface OutputTerms extends Pick<Receiver, 'keepsSpelling' | 'uses'> {
  /** Set where it takes rows as bytes. */
  rowNeeds: RowNeeds | undefined;
  /** Whether it wants a byte-mode Transform's output as it is. */
  takesBytes: boolean;
  /** Whether the values may be a user's, which are held to the limits of cloning on any thread. */
  hasUserCode: boolean;
}

/** Some of a range's output, as packets in order. */
export type Packets = Uint8Array[];

/** Somewhere else that ranges can run: a thread, or other machines. */
export interface Lane {
  /**
   * Resolves to the range's line count once it has been read, or to `undefined` where its last output ends the run.
   * A pending `deliver` holds back the range. Once `scope` halts, it settles when the input is no longer in use.
   * `onRead` is called when the lane has room for another range, which may be long before the output has been taken.
   */
  run(
    order: Order,
    deliver: (packets: Packets) => Pending,
    scope: Scope,
    onRead: () => void,
  ): Promise<number | undefined>;
}

/** Runs ranges on other machines. `bullmq()` of `seamline/bullmq` makes one. */
export interface Executor {
  /** How many ranges are in flight, unless the `concurrency` option says otherwise. */
  readonly concurrency: number;
  /** @internal Whether bulk data has a way around the queue. */
  readonly hasSpool?: boolean;
  /** @internal The lane lives until the scope is disposed. */
  connect(portableHead: PortableHead, scope: Scope): Promise<Lane>;
}
