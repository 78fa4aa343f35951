import { sliceRecords } from '../chain/operator.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import type { Fault } from '../errors/fault.js';
import type { Place } from '../sources/listing/own-files.js';
import type { Block, Range } from '../text/blocks/block.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';
import type { Stage } from '../transforms/index.js';
import type { Reducer } from './reducers/index.js';

/** The end of a pipeline, for one run. */
export interface Sink {
  readonly name: string;
  /** Stages that the sink adds to the pipeline's own. */
  readonly stages?: Stage[];
  /** The part of the sink's work that can be done range by range. The receiver then gets its results. */
  readonly reducer?: Reducer;
  /** How a run that is cut off can go on. Absent where it cannot. */
  readonly resumes?: 'at-least-once' | 'exactly-once';
  /** Set where the receiver never asks which record a value came from. */
  readonly ignoresPlaces?: boolean;
  /** The file or directory that is written. */
  readonly target?: string;
  /** The files that the sink may write. The run does not read them back, and no other sink of the run may have one. */
  readonly writes?: readonly Place[];
  /** A sink whose stages are not in the run's plan, such as a fork, uses this to check them against a CSV's columns. */
  acceptDialect?(dialect: CsvDialect, isOnlyInput: boolean): void;
  /** Called as soon as the run exists, before anything that takes time. `signal` is the caller's. */
  prepare?(scope: Scope, signal: AbortSignal | undefined): void;
  open(scope: Scope, ledger: Ledger): Receiver | Promise<Receiver>;
}

/** What a sink tells its run. */
export interface Ledger {
  /** Whether the run adds to the output of earlier runs. */
  readonly appends: boolean;
  /** Whether the run goes on until it is aborted. */
  readonly isEndless: boolean;
  readonly journal: Journal | undefined;
  readonly staging: Staging;
  /** Applies `onError`. Throws where the run must end. */
  report(fault: Fault, range: Range | undefined): Pending;
  warn(message: string): void;
}

/** Where a sink leaves new files, which replace their targets only if the whole run succeeds. */
export interface Staging {
  /** A hidden name in a directory. Whatever is left under it is removed when the run ends. */
  reserve(directory: string): string;
  /** Hands over a finished file, which has a reserved name or lies directly under one. `target` has no links in it. */
  add(temporary: string, target: string): Promise<void>;
}

/** What the files of a run hold, as its checkpoint records it. */
export interface OutputState {
  /** The columns of written CSV. */
  columns?: string[];
  /** By file name; for a partition, `key` is its key as JSON. */
  files: { name: string; length: number; key?: string }[];
}

/** A run's checkpoint, as a sink sees it. */
export interface Journal {
  /** The sink keeps this in step with what it acknowledges. */
  output: OutputState;
  /** Called before each save, once its content is fixed, to make the output that it describes durable. */
  syncOutput?: () => Promise<void>;
  acknowledge(mark: Mark): void;
  acknowledgeRecord(block: Block, row: number): void;
  save(): Promise<void>;
}

/** A receiver with nothing after it, which has dealt with each value by the time that its call settles. */
export abstract class Terminal implements Receiver {
  constructor(
    protected readonly scope: Scope,
    protected readonly ledger: Ledger,
  ) {}

  abstract value(value: unknown, block: Block | undefined, row: number): Pending;

  records(block: Block): Pending {
    return sliceRecords(block, this);
  }

  fault(fault: Fault, range: Range | undefined): Pending {
    return this.ledger.report(fault, range);
  }

  mark(mark: Mark): Pending {
    this.ledger.journal?.acknowledge(mark);
    return undefined;
  }

  end(): Pending {
    return undefined;
  }
}

/** Gives each value to a function of ours, which cannot fail. */
export class Collector extends Terminal {
  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly collect: (value: unknown) => unknown,
  ) {
    super(scope, ledger);
  }

  value(value: unknown): Pending {
    this.collect(value);
    return undefined;
  }
}
