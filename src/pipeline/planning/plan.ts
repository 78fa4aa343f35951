import type { ReducerTraits, Traits } from '../../chain/definition.js';
import { type Description, RECORDS } from '../../chain/description.js';
import type { Settings } from '../../chain/scope.js';
import { resolveCsvReading } from '../../csv/options.js';
import { type Reducer, reducerTraitsOf } from '../../sinks/reducers/index.js';
import type { Sink } from '../../sinks/sink.js';
import type { CsvReading } from '../../text/layout/csv-dialect.js';
import { type JsonReading, multilineOption } from '../../text/layout/layout.js';
import { cloneStage } from '../../transforms/clone.js';
import { definitionOf, describe, type Stage, traitsOf } from '../../transforms/index.js';
import type { Step } from '../builder/steps.js';
import { checkStage, isJob } from '../builder/steps.js';
import type { Config } from '../config/options.js';
import { cloneParams, cloneResult } from '../jobs/clone.js';
import { expandJob } from '../jobs/expand-job.js';
import { checkOrder, checkResumable } from './check-order.js';
import { followColumns, planCsv } from './columns.js';
import { rejoinStages, splitStages } from './split-stages.js';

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
  /** The rows that the head gives, and those that the tail takes. */
  afterHead: Description;
  beforeTail: Description;
  csv: CsvReading | undefined;
  json: JsonReading | undefined;
  settings: Settings;
  /** What other threads could take over: nothing, a scan that is as fast as reading, one that may be, or real work. */
  load: 'none' | 'light' | 'uncertain' | 'heavy';
  /** Whether the head has a user's code, whose results are cloned on any thread. */
  hasUserCode: boolean;
  /** Whether output can lag behind input within a range, so that only its end is a safe mark. */
  holdsRangeState: boolean;
  /** Whether each range ends in one result of the user's, such as a scanner's. */
  givesRangeResults: boolean;
  /** Whether the head ends in a table of groups, or in a count. */
  aggregates: boolean;
  /** Whether the output of a range is small, however large the range. */
  shrinks: boolean;
  /** Whether built-in stages and a writer do all the work of a range, which then makes no value for each record. */
  writesSpans: boolean;
  /** The fewest values after which some stage ends the run. */
  limit: number;
  /** Whether some stage asks on which line a record is. */
  locates: boolean;
  /** Whether a range must know its first line before it starts. */
  countsLines: boolean;
  /** Whether values have to leave the head with their records. */
  needsPlaces: boolean;
  /** Whether few enough slices reach user code for reads to go into leased buffers. */
  allowsLeases: boolean;
}

type Placement = Pick<Plan, 'head' | 'perRange' | 'tail' | 'reducerAt'>;

export function createPlan(given: readonly Step[], sink: Sink | undefined, config: Config): Plan {
  const steps = [...given, ...(sink?.stages ?? [])].map((step) =>
    isJob(step) ? { ...step, params: cloneParams(step.params) } : step,
  );
  const written = new Map<Step, Stage[]>(steps.map((step) => [step, writeOut(step)]));
  const stagesOf = (part: Step[]): Stage[] => part.flatMap((step) => written.get(step) ?? (step as Stage));
  const stages = stagesOf(steps);
  const reducer = sink?.reducer;
  checkOrder(stages, reducer);
  followColumns(stages, reducer);
  const reducing = reducer && reducerTraitsOf(reducer);
  const placement = placeSteps(splitStages(steps), reducing);
  placement.tail = rejoinStages(placement.tail);
  const { head, perRange, tail, reducerAt } = placement;
  if (config.checkpoint && sink) checkResumable(stages, stagesOf(tail), sink);

  const csvOptions = planCsv(stages, config.reading);
  const csv = csvOptions && resolveCsvReading(csvOptions);
  const all = stages.map(traitsOf);
  const ranged = stagesOf([...head, ...perRange]).map(traitsOf);
  const locates = all.some(({ takes }) => takes === 'located');
  // Once values are mixed, they have no records for a later stage to leave unfinished.
  const fansOut = all.find(({ yields }) => yields !== 'atMostOne')?.yields === 'many';
  const aggregates =
    (reducerAt === 'head' && reducing?.gives === 'aggregate') ||
    stagesOf(head).some((stage) => traitsOf(stage).gives === 'groups');
  const givesRangeResults = all.some(({ gives }) => gives === 'rangeResults');
  const limitsFaults = Number.isFinite(config.maxErrors);
  return {
    ...placement,
    reducer,
    stages,
    afterHead: describe(stagesOf(head), RECORDS),
    beforeTail: describe(stagesOf([...head, ...perRange]), RECORDS),
    csv,
    json: planJson(stages, config),
    settings: {
      replacesInvalid: config.reading.replacesInvalid,
      maxRecordBytes: config.reading.maxRecordBytes,
      fansOut,
      marksRecords: config.checkpoint !== undefined && !fansOut,
      skips: config.onError !== 'throw',
      limitsFaults,
      countsFaults: config.onError === 'skip' && !limitsFaults,
      namesFirstFault: config.tally !== undefined,
    },
    load: weigh(head, aggregates, config),
    hasUserCode: head.some((step) => isJob(step) || traitsOf(step).work === 'user'),
    holdsRangeState: ranged.some(({ state }) => state === 'range'),
    givesRangeResults,
    aggregates,
    shrinks: givesRangeResults || aggregates || ranged.some(({ keepsFew }) => keepsFew),
    writesSpans:
      reducing?.gives === 'text' &&
      all.some(({ gives }) => gives === 'parsed') &&
      all.every(({ work }) => work !== 'user'),
    limit: Math.min(...all.map(({ limit }) => limit)),
    locates,
    countsLines: ranged.some(({ takes }) => takes === 'located') || (locates && !config.isOrdered),
    needsPlaces:
      !sink?.ignoresPlaces ||
      perRange.length + tail.length > 0 ||
      (reducerAt === 'tail' && reducer !== undefined) ||
      config.checkpoint !== undefined,
    allowsLeases: (all[0] ?? reducing)?.allowsLeases ?? false,
  };
}

/** The stages of steps that run on the calling thread. What a job's own code makes is cloned there too. */
export function instantiate(steps: readonly Step[]): Stage[] {
  return steps.flatMap((step) => {
    if (!isJob(step)) return step;
    const stages = expandJob(step);
    return stages.some((stage) => traitsOf(stage).work === 'user') ? [...stages, cloneStage(cloneResult)] : stages;
  });
}

function planJson([first]: Stage[], { reading, follow }: Config): JsonReading | undefined {
  const json = first && definitionOf(first).jsonReading?.(first);
  if (!json) return undefined;
  const option = multilineOption(reading) ?? (reading.delimiter === undefined ? undefined : 'delimiter');
  if (option)
    throw new TypeError(`${option} cannot be used with json(), which finds the ends of values. Leave it out.`);
  if (follow)
    throw new TypeError(
      'follow cannot be used with json(). Read it with ndjson(), and set recordStart if values span lines.',
    );
  return json;
}

function writeOut(step: Step): Stage[] {
  if (isJob(step)) return expandJob(step);
  checkStage(step);
  return [step];
}

function placeSteps(steps: readonly Step[], reducing: ReducerTraits | undefined): Placement {
  const runs = (step: Step): Traits['runs'] => (isJob(step) ? 'anywhere' : traitsOf(step).runs);
  const tail = [...steps];
  const head = takeWhile(tail, (step) => runs(step) === 'anywhere');
  const perRange = takeWhile(tail, (step) => runs(step) !== 'inOrder');
  let reducerAt: Plan['reducerAt'] = 'tail';
  // A plain copy has no work for a range to do before its turn.
  const isCopy = steps.length === 0 && reducing?.gives === 'text';
  if (reducing?.isPortable && tail.length === 0 && !isCopy) reducerAt = perRange.length > 0 ? 'perRange' : 'head';
  if (reducerAt === 'tail') deferExpansion(perRange, tail);
  // Rows that stay bytes all the way to a writer are no larger than their records.
  const later = [...head.slice(-1), ...perRange, ...tail];
  const staysBytes =
    reducing?.gives === 'text' &&
    reducing.isPortable &&
    later.every((step) => !isJob(step) && traitsOf(step).keepsBytes);
  if (reducerAt !== 'head' && !staysBytes) deferExpansion(head, perRange.length > 0 ? perRange : tail);
  return { head, perRange, tail, reducerAt };
}

function takeWhile(steps: Step[], test: (step: Step) => boolean): Step[] {
  const end = steps.findIndex((step) => !test(step));
  return steps.splice(0, end < 0 ? steps.length : end);
}

export function expands(step: Step | undefined): boolean {
  return step !== undefined && !isJob(step) && traitsOf(step).expands;
}

function deferExpansion(earlier: Step[], later: Step[]): void {
  while (expands(earlier.at(-1))) later.unshift(earlier.pop() as Step);
}

function weigh(head: Step[], aggregates: boolean, { reading }: Config): Plan['load'] {
  if (head.length === 0 && !aggregates) return 'none';
  const works = head.map((step) => (isJob(step) ? 'user' : traitsOf(step).work));
  if (multilineOption(reading) || works.includes('user') || works.includes('builtIn')) return 'heavy';
  return works.includes('search') ? 'uncertain' : 'light';
}
