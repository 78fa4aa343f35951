import { setMaxListeners } from 'node:events';
import { loadPLimit } from '../../chain/limit.js';
import { isThenable } from '../../chain/pending.js';
import type { Receiver } from '../../chain/receiver.js';
import { Stop } from '../../chain/scope.js';
import { RunWarnings } from '../../chain/warnings.js';
import { abortError, isAbort } from '../../errors/abort-error.js';
import { Replacements } from '../../sinks/output/replacements.js';
import { connectWithReducer, reducerDefinitionOf, reducerTraitsOf } from '../../sinks/reducers/index.js';
import type { Sink, Staging } from '../../sinks/sink.js';
import { classifyInput, type Input, type Source } from '../../sources/listing/list-inputs.js';
import { prepareOpening } from '../../sources/open-input.js';
import { closeStream } from '../../sources/streams/stream-source.js';
import { loadCodec } from '../../text/encoding/load-codec.js';
import { definitionOf } from '../../transforms/index.js';
import type { RunResult, Step } from '../builder/steps.js';
import { isJob } from '../builder/steps.js';
import type { Config } from '../config/options.js';
import { locateExport } from '../jobs/locate-export.js';
import { createPlan, instantiate, type Plan } from '../planning/plan.js';
import { chooseConcurrency, chooseReadSize } from '../planning/sizes.js';
import type { PortableHead, PortableStep } from '../ranges/lane.js';
import { debugPlan } from './debug-run.js';
import { Dispatcher } from './dispatcher.js';
import { listTasks, type RunReading } from './list-tasks.js';
import { Meter } from './meter.js';
import { RunScope } from './run-scope.js';
import { runTasks } from './schedule.js';
import { guardAgainstStall } from './stall-guard.js';

const SMALL_INPUT_BYTES = 1024 * 1024;

/**
 * Runs a pipeline into a sink. By the time that it settles, everything it opened is closed. A source that makes its own
 * ranges gives `list`.
 */
export async function run(
  input: Input,
  config: Config,
  steps: readonly Step[],
  sink: Sink,
  list = listTasks,
): Promise<RunResult> {
  const warnings = new RunWarnings(config.onWarning, watch);
  const sources = classifyInput(input);
  checkSources(sources, config);
  const plan = createPlan(steps, sink, config);
  const meter = new Meter(config, warnings.tell, watch);
  const scope = new RunScope(plan.settings, config, meter, warnings);
  const { signal } = config;
  const abort = (): void => scope.halt(abortError(signal as AbortSignal));
  signal?.addEventListener('abort', abort);
  if (signal?.aborted) abort();
  adoptStreams(sources, plan, scope);
  sink.prepare?.(scope, signal);

  const staging = new Replacements(warnings.tell);
  let isDecided = false;

  return guardAgainstStall(
    finish().finally(() => staging.discard()),
    scope,
  );

  async function finish(): Promise<RunResult> {
    await execute(sources, config, plan, sink, scope, meter, staging, list).catch(scope.halt);
    // The work is complete, so an abort from here on changes nothing.
    signal?.removeEventListener('abort', abort);
    const { isHalted, reason, hasFailed } = scope;
    await scope.dispose().catch((thrown) => (hasFailed ? undefined : Promise.reject(thrown)));
    // Warnings are told after an abort too, since that is the usual end of a follower.
    if (!hasFailed || isAbort(reason)) await warnings.tellHeld();
    if (hasFailed) throw reason;
    if (reason instanceof Stop && reason.mark) meter.stopAt(reason.mark);
    const result = await meter.finish(isHalted);
    // Files are replaced after the last hook, so that a run that rejects has left the old ones.
    if (scope.hasFailed) throw scope.reason;
    isDecided = true;
    await staging.commit(signal);
    return result;
  }

  /** A hook's promise does not hold back the run, but its rejection ends it as a throw would. */
  function watch(result: unknown): void {
    if (isThenable(result)) result.then(undefined, (thrown) => isDecided || scope.halt(thrown));
  }
}

async function execute(
  sources: Source[],
  config: Config,
  plan: Plan,
  sink: Sink,
  scope: RunScope,
  meter: Meter,
  staging: Staging,
  list: typeof listTasks,
): Promise<void> {
  scope.throwIfHalted();
  debugPlan(plan, config);
  const lastLine = Number.isFinite(config.span.to.line) ? config.span.to.line : undefined;
  const reading = { ...config.reading, csv: plan.csv && { ...plan.csv, lastLine }, json: plan.json };
  if (reading.encoding !== 'auto') await loadCodec(reading.encoding);
  const portableHead = await scope.race(describeHead(plan, config));

  const checkpoint =
    config.checkpoint === undefined
      ? undefined
      : await (await import('../../checkpoint/checkpoint.js')).Checkpoint.open(
          config.checkpoint,
          sources,
          sink.target,
          scope,
        );
  const signal = scope.createSignal();
  setMaxListeners(0, signal);
  const opening = { ...(await prepareOpening(sources, config, reading, signal)), writes: sink.writes };
  const inputs: RunReading = {
    config,
    plan,
    meter,
    warnings: scope.warnings,
    opening,
    open: new Set(opening.fetcher && [opening.fetcher]),
  };
  scope.onDispose(() => Promise.all(Array.from(inputs.open, (bytes) => bytes.close())));
  const { tasks, size } = await list(sources, inputs, checkpoint, sink);

  const concurrency = chooseConcurrency(config, plan);
  scope.rangesAtOnce = concurrency;
  const dispatcher = new Dispatcher(portableHead, config, scope);
  await dispatcher.start(plan, concurrency, size, () => meter.bytesLeft);
  // Beside a busy first range, the import would take many turns, and the workers would wait for their ranges.
  if (size > SMALL_INPUT_BYTES) await loadPLimit();
  scope.throwIfHalted();
  const terminal = await sink.open(scope, {
    appends: Boolean(checkpoint ?? config.follow),
    isEndless: config.follow?.stopAtEnd === false && !Number.isFinite(plan.limit),
    journal: checkpoint,
    staging,
    report: scope.report,
    warn: scope.warnings.tell,
  });
  const tail = connectTail(plan, terminal, scope);
  const takesNothing = plan.limit === 0;
  // With `take(0)` the first input is still opened, so that the output can have its header.
  if (takesNothing && plan.csv && plan.reducer && reducerTraitsOf(plan.reducer).gives === 'text')
    for await (const _ of tasks) break;
  await runTasks(takesNothing ? [] : tasks, {
    plan,
    portableHead,
    dispatcher,
    runScope: scope,
    tail,
    meter,
    concurrency,
    isOrdered: config.isOrdered,
  });
  if (takesNothing) scope.stop();
}

async function describeHead(plan: Plan, config: Config): Promise<PortableHead> {
  const toPortable = async (step: Step): Promise<PortableStep> => {
    if (isJob(step)) return { kind: 'import', reference: await locateExport(step.job), params: step.params };
    const marked = definitionOf(step).exportOf?.(step);
    return marked ? { kind: 'import', reference: await locateExport(marked) } : step;
  };
  // A job that stays on the calling thread here is held to the same rules.
  await Promise.all([...plan.perRange, ...plan.tail].filter(isJob).map(toPortable));
  const { settings, allowsLeases, needsPlaces } = plan;
  return {
    steps: await Promise.all(plan.head.map(toPortable)),
    settings,
    readSize: chooseReadSize(config, plan),
    allowsLeases,
    needsPlaces,
  };
}

function connectTail({ tail, reducer, reducerAt, beforeTail }: Plan, terminal: Receiver, scope: RunScope): Receiver {
  if (reducerAt === 'tail') return connectWithReducer(instantiate(tail), reducer, beforeTail, terminal, scope, false);
  return (reducer && reducerDefinitionOf(reducer).combine?.(reducer, terminal, scope, beforeTail)) ?? terminal;
}

function checkSources(sources: readonly Source[], { follow, checkpoint }: Config): void {
  if (follow && sources.some(({ kind }) => kind !== 'path'))
    throw new TypeError(
      'follow needs paths or globs. A URL cannot be followed, and a stream is read as it comes without it.',
    );
  if (checkpoint && sources.some(({ kind }) => kind === 'stream'))
    throw new TypeError('checkpoint needs files or URLs, since a stream cannot be read again.');
}

/** A caller's stream can fail before its turn, and an error without a listener would end the process. */
function adoptStreams(sources: readonly Source[], { stages }: Plan, scope: RunScope): void {
  const inputs = sources.flatMap((source) => (source.kind === 'stream' ? [source.stream] : []));
  for (const stream of [...inputs, ...stages.flatMap((stage) => definitionOf(stage).streamOf?.(stage) ?? [])]) {
    (stream as Partial<NodeJS.EventEmitter>).on?.('error', () => {});
    scope.onDispose(() => closeStream(stream));
  }
}
