import type { Duplex } from 'node:stream';
import type { CsvOptions } from '../csv/options.js';
import { invalidOption } from '../errors/expect.js';
import type { JsonReading } from '../text/layout/layout.js';
import type { Description } from './description.js';
import type { Receiver } from './receiver.js';
import type { Scope } from './scope.js';

/** A column's name, an index into an array, or a path such as `'user.name'`. */
export type FieldName = string | number;

/** All that the planner knows of a stage. A stage states only how it differs from `USUAL_TRAITS`. */
export interface Traits {
  /**
   * `anywhere`: it is plain data or a marked export, and so can go to a worker. `perRange`: on the calling thread, range
   * by range. `inOrder`: once, after the merge.
   */
  runs: 'anywhere' | 'perRange' | 'inOrder';
  /** `input`: the file's own bytes, as the first stage. `located`: values whose records are known, with their lines. */
  takes: 'input' | 'anything' | 'rows' | 'located';
  /**
   * `same`: some of the values that it took. `rangeResults`: one value for each range, which may hold the user's
   * resources until then. `groups`: partial tables of groups, which the merge combines.
   */
  gives: 'same' | 'text' | 'parsed' | 'made' | 'rangeResults' | 'groups';
  /** How many values it gives for a record. `mixed`: they no longer come from any one record. */
  yields: 'atMostOne' | 'many' | 'mixed';
  /** What it remembers: nothing, something of one range, or something of the whole stream. */
  state: 'none' | 'range' | 'stream';
  /**
   * `scan` is about as fast as reading. `search` is as fast or much slower, depending on its pattern. `user` calls code
   * that may do anything, even change the values.
   */
  work: 'scan' | 'search' | 'builtIn' | 'user';
  /** Whether its values are larger than their records, and so are better made after a trip between threads. */
  expands: boolean;
  /** Whether it copies what it keeps of the records, so that as the first stage it allows leased reads. */
  allowsLeases: boolean;
  /** The fields that it reads by name. */
  reads: readonly FieldName[];
  /** Whether it gives or passes on `Rows`, which cross threads as bytes. */
  keepsBytes: boolean;
  /** Whether it gives few values for a range, however large the range. */
  keepsFew: boolean;
  /** After how many values it ends the run. */
  limit: number;
  /** Why a rerun could not take up its state after the merge; `undefined` where it could. */
  whyNotResumable(run: ResumedRun): Unresumable | undefined;
}

/** These are the traits of a built-in filter, which keeps nothing from one value to the next. */
export const USUAL_TRAITS: Traits = {
  runs: 'anywhere',
  takes: 'anything',
  gives: 'same',
  yields: 'atMostOne',
  state: 'none',
  work: 'builtIn',
  expands: false,
  allowsLeases: false,
  reads: [],
  keepsBytes: false,
  keepsFew: false,
  limit: Number.POSITIVE_INFINITY,
  whyNotResumable: () => undefined,
};

export interface ResumedRun {
  /** Whether some stage gives values whose delivery does not show that any one record is done. */
  losesRecords: boolean;
}

export interface Unresumable {
  what: string;
  remedy: string;
}

/** Which half of a stage that `splits` this is: the one for each range, or the one that takes what those give. */
export type Role = 'range' | 'merge';

/** One kind of stage, whose arguments are an `S`. */
export interface StageDefinition<S> {
  /** The name by which messages and `explain()` call the stage. */
  name: string;
  /** Throws a TypeError that names what is wrong with the arguments. */
  check?(stage: S): void;
  traits?(stage: S): Partial<Traits>;
  /** The rows that it gives. By default they are those that it takes if it gives the `same`, and otherwise unknown. */
  describe?(stage: S, taken: Description): Description;
  connect(stage: S, next: Receiver, scope: Scope, taken: Description): Receiver;
  /** Only for a stage that sees the whole stream, and has a `role` by which the planner may make two of it. */
  splits?: true;
  /** Only for a stage that takes `input`: how it wants that read. */
  csvOptions?(stage: S): CsvOptions;
  jsonReading?(stage: S): JsonReading;
  /** Only for a stage that holds a caller's stream, which the run must close even if it never connects the stage. */
  streamOf?(stage: S): Duplex;
  /** Only for a stage that a worker must import in place of being sent: the marked export that it is made from. */
  exportOf?(stage: S): object;
}

/** All that the planner knows of the part of a sink that can be done range by range. */
export interface ReducerTraits {
  /** False where it calls a user's function, which must see the values in order. */
  isPortable: boolean;
  /** An `aggregate` is small however large the range is. `text` is about as large as the input. */
  gives: 'aggregate' | 'text';
  /** The fields that it writes by name, and leaves empty where one of several files lacks them. */
  writes?: readonly FieldName[];
  /** Whether it keeps nothing of the records, so that with no stage before it, it allows leased reads. */
  allowsLeases: boolean;
  /** How to name it in a refusal, where it needs rows and not lines. */
  needsRows: string | undefined;
  reads: readonly FieldName[];
}

/** What the stages are known to give. */
export interface Expectation {
  isParsed: boolean;
  /** Whether the last stage is built in, and so keeps the spelling of values for a writer. */
  isSpelled: boolean;
  columns: readonly string[] | undefined;
  /** Whether those columns are certain, since no code of the user's can have changed them. */
  isCertain: boolean;
}

export interface ReducerDefinition<R> {
  traits(reducer: R): ReducerTraits;
  /** `isPerRange` says that other instances run on other ranges. */
  connect(reducer: R, next: Receiver, scope: Scope, taken: Description, isPerRange: boolean): Receiver;
  /** Makes the step after the merge that combines what the ranges give, if one is needed. */
  combine?(reducer: R, next: Receiver, scope: Scope, taken: Description): Receiver;
  /** Called before the run, and again as each input shows its columns. */
  expect?(reducer: R, expectation: Expectation): void;
}

/** For a stage that mixes records, and so has output that no position in the input accounts for. */
export function mixesRecords(name: string): () => Unresumable {
  return () => ({
    what: `${name} on the merged stream`,
    remedy: 'Use map(), or through(factory) before any inline function.',
  });
}

export function seesWholeStream(name: string): () => Unresumable {
  return () => ({ what: name, remedy: 'Load the rows with the checkpoint, and run it on the result.' });
}

export function expectField(name: string, field: unknown): void {
  if (typeof field !== 'string' && !Number.isSafeInteger(field))
    throw invalidOption(name, field, "a field's name or index");
}
