import { expectNoMore } from '../../errors/expect.js';
import type { Sink } from '../../sinks/sink.js';
import type { Values } from '../../sources/streams/value-source.js';
import type { Stage } from '../../transforms/index.js';
import { definitionOf, traitsOf } from '../../transforms/index.js';

/** A function that `parallel` has marked, with the params to call it with. */
export interface JobStep {
  kind: 'job';
  job: (pipeline: never, params: never) => unknown;
  params: unknown;
}

/** `surplus` holds any arguments that its method was given after the last that it takes. */
export type Step = (Stage | JobStep) & { surplus?: readonly unknown[] };

/** Throws a TypeError that names what is wrong with a stage's arguments. */
export function checkStage(stage: Stage & Step): void {
  const definition = definitionOf(stage);
  definition.check?.(stage);
  expectNoMore(definition.name, stage.surplus);
}

export function isJob(step: Step): step is JobStep {
  return step.kind === 'job';
}

/** What a finished run did. */
export interface RunResult {
  /** The lines that were read, a CSV header among them. */
  totalLines: number;
  /** The bytes that were read, after decompression. */
  totalBytes: number;
  /** How many ranges there were. */
  totalTasks: number;
  /** The most ranges that were open at once. */
  parallelTasks: number;
  chunkSize: number;
  /** That of the first input. */
  encoding: string;
  /** The bad records that `onError` let pass. */
  skipped: number;
  /** The inputs that `onFileError` let pass, in whole or in part. */
  skippedFiles: number;
  /** Whether `take`, a scanner or a generator ended the run. */
  stoppedEarly: boolean;
  elapsedMs: number;
}

export type BranchFunction = (pipeline: never) => unknown;

/** What a pipeline's steps are run by. */
export interface Runner {
  run(steps: readonly Step[], sink: Sink): Promise<RunResult>;
  fork(steps: readonly Step[], branches: readonly BranchFunction[]): Promise<unknown[]>;
  explain(steps: readonly Step[]): string;
}

/** Goes by the last step that makes values. */
export function kindOfStrings(steps: readonly Step[]): Values['strings'] {
  let kind: Values['strings'] = 'lines';
  for (const step of steps) {
    const { gives, work } = isJob(step) ? ({ gives: 'made', work: 'user' } as const) : traitsOf(step);
    if (gives === 'parsed') kind = work === 'user' ? 'made' : 'parsed';
    else if (gives === 'text' && kind === 'parsed') kind = 'lines';
    else if (gives === 'made' && work === 'user') kind = 'made';
  }
  return kind;
}
