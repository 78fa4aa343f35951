import type { Reducer } from '../../sinks/reducer.js';
import type { Sink } from '../../sinks/sink.js';
import type { Settings } from '../../transforms/chain/scope.js';
import { checkStage } from '../../transforms/check-stage.js';
import type { Stage } from '../../transforms/stage.js';
import { cloneParams, cloneResult } from '../jobs/clone.js';
import { expandJob } from '../jobs/expand-job.js';
import { isParallel } from '../jobs/parallel.js';
import type { Config } from '../options.js';
import type { Step } from '../steps.js';
import { checkOrder, checkResumable, holdsRangeState, isParsed } from './check-order.js';
import { type CsvPlan, planCsv } from './plan-csv.js';

/** Where each step of a pipeline runs. It does not depend on the input, so a small file is treated as a large one is. */
export interface Plan {
  /** Range by range, on any thread. */
  head: Step[];
  /** Range by range, on the calling thread. */
  perRange: Step[];
  /** Once, after the merge. */
  tail: Step[];
  reducer: Reducer | undefined;
  reducerAt: 'head' | 'perRange' | 'tail';
  /** Every stage in order, with jobs written out. */
  stages: Stage[];
  csv: CsvPlan | undefined;
  settings: Settings;
  /** What other threads could take over: nothing, a scan that is as fast as reading, or real work. */
  load: 'none' | 'light' | 'heavy';
  /** Whether the head has a user's code, whose results are cloned on any thread. */
  hasUserCode: boolean;
  /** Whether output can lag behind input within a range, so that only its end is a safe mark. */
  holdsRangeState: boolean;
  /** Whether a range must know its first line before it starts. */
  countsLines: boolean;
  /** Whether values have to leave the head with their records. */
  needsPlaces: boolean;
  /** Whether few enough slices reach user code for reads to go into pooled buffers. */
  borrows: boolean;
}

const BUILT_IN = ['contains', 'matches', 'text', 'ndjson', 'csv', 'where', 'select', 'located'];
/** These make values larger than their records, so they are better done after a trip between threads than before. */
const EXPANDING = ['text', 'ndjson', 'csv', 'located'];

export function createPlan(given: readonly Step[], sink: Sink | undefined, config: Config): Plan {
  const steps = [...given, ...(sink?.stages ?? [])].map((step) =>
    step.kind === 'job' ? { ...step, params: cloneParams(step.params) } : step,
  );
  const written = new Map(steps.map((step) => [step, writeOut(step)]));
  const stagesOf = (part: Step[]): Stage[] => part.flatMap((step) => written.get(step) as Stage[]);
  const stages = stagesOf(steps);
  const reducer = sink?.reducer;
  checkOrder(stages, reducer);
  if (reducer?.kind === 'serialize') {
    reducer.isParsed = isParsed(stages);
    if (reducer.format === 'csv') reducer.columns ??= selectedFields(stages);
  }

  const tail = [...steps];
  const head = takeWhile(tail, isPortable);
  const perRange = takeWhile(tail, (step) => isPortable(step) || step.kind === 'factory' || step.kind === 'fold');
  const reducesRanges = reducer !== undefined && tail.length === 0 && typeof reducer.by !== 'function';
  const reducerAt = !reducesRanges ? 'tail' : perRange.length > 0 ? 'perRange' : 'head';
  if (reducerAt === 'tail') deferExpansion(perRange, tail);
  if (reducerAt !== 'head') deferExpansion(head, perRange.length > 0 ? perRange : tail);
  if (config.checkpoint && sink) checkResumable(stages, stagesOf(tail), sink);

  const csv = planCsv(stages, reducer, config.reading);
  const ranged = stagesOf([...head, ...perRange]);
  const locates = (part: Stage[]): boolean => part.some((stage) => stage.kind === 'located');
  const { replacesInvalid, maxRecordBytes } = config.reading;
  const fansOut = stages.some((stage) => stage.kind === 'flatMap');
  return {
    ...{ head, perRange, tail, reducer, reducerAt, stages, csv },
    settings: {
      replacesInvalid,
      maxRecordBytes,
      fansOut,
      marksRecords: config.checkpoint !== undefined && !fansOut,
      skips: config.onError !== 'throw',
      csvDecimal: csv?.reading.decimal,
    },
    load: weigh(head, reducerAt === 'head' ? reducer : undefined, config),
    hasUserCode: head.some((step) => step.kind === 'job' || step.kind === 'scanner'),
    holdsRangeState: ranged.some(holdsRangeState),
    countsLines: locates(ranged) || (locates(stages) && !config.isOrdered),
    needsPlaces:
      !sink?.ignoresPlaces ||
      perRange.length + tail.length > 0 ||
      (reducerAt === 'tail' && reducer !== undefined) ||
      config.checkpoint !== undefined,
    borrows: sparesSlices(stages, reducer),
  };
}

/** The stages of steps that run on the calling thread. A job's results are cloned there too. */
export function instantiate(steps: readonly Step[]): Stage[] {
  const cloning: Stage = { kind: 'clone', copy: cloneResult };
  return steps.flatMap((step) => (step.kind === 'job' ? [...expandJob(step), cloning] : [step]));
}

function writeOut(step: Step): Stage[] {
  if (step.kind === 'job') return expandJob(step);
  checkStage(step);
  return [step];
}

/** An object would list a key such as "2024" first, and an empty result would have no header. */
function selectedFields(stages: readonly Stage[]): string[] | undefined {
  const last = stages.findLast(({ kind }) => !['where', 'take', 'skip'].includes(kind));
  return last?.kind === 'select' ? [...new Set(last.fields.map(String))] : undefined;
}

function isPortable(step: Step): boolean {
  if (step.kind === 'scanner') return isParallel(step.scanner);
  if (step.kind === 'csv') return Object.values(step.options.columns ?? {}).every((type) => typeof type !== 'function');
  return step.kind === 'job' || BUILT_IN.includes(step.kind);
}

function takeWhile(steps: Step[], test: (step: Step) => boolean): Step[] {
  const end = steps.findIndex((step) => !test(step));
  return steps.splice(0, end < 0 ? steps.length : end);
}

function deferExpansion(earlier: Step[], later: Step[]): void {
  while (EXPANDING.includes(earlier.at(-1)?.kind as string)) later.unshift(earlier.pop() as Step);
}

function weigh(head: Step[], reducer: Reducer | undefined, { reading }: Config): Plan['load'] {
  if (head.length === 0 && (!reducer || reducer.kind === 'serialize')) return 'none';
  return reading.recordStart || reading.recordEnd || head.some((step) => step.kind !== 'contains') ? 'heavy' : 'light';
}

/** A filter copies the few records that it keeps, and the other stages and reducers here make values of their own. */
function sparesSlices([first]: Stage[], reducer: Reducer | undefined): boolean {
  if (!first) return reducer?.kind === 'count';
  return ['contains', 'matches', 'text', 'ndjson', 'csv', 'scanner'].includes(first.kind);
}
