import type { InputRange, Task } from '../cutting/task.js';
import { detectLayout } from '../detection/detect-layout.js';
import { expectObject, expectOptions, invalidOption } from '../errors/expect.js';
import { iterate } from '../sinks/iterate.js';
import { type AnyIterable, feedValues } from '../sources/streams/feed-values.js';
import { type ByteStream, claimStream } from '../sources/streams/stream-source.js';
import { stageName, traitsOf } from '../transforms/index.js';
import { Pipeline } from './builder/pipeline.js';
import { snapshot } from './builder/snapshot.js';
import type { Runner, Step } from './builder/steps.js';
import { type Config, OPTIONS, type Options, resolveOptions } from './config/options.js';
import { fork } from './execution/fork.js';
import type { RunReading, TaskList } from './execution/list-tasks.js';
import { run } from './execution/run.js';
import { explainPlan } from './planning/explain.js';
import { createPlan, instantiate } from './planning/plan.js';

const VALUES_OPTIONS = [
  'fromLine',
  'toLine',
  'onError',
  'maxErrors',
  'onWarning',
  'signal',
  'onProgress',
  // These change no result, and pass so that one set of options can serve both a file and its stand-in.
  'chunkSize',
  'concurrency',
  'workers',
  'ordered',
] as const;

/** Options of `fromValues()`. */
export type ValuesOptions = Pick<Options, (typeof VALUES_OPTIONS)[number]>;

/** The values of an array, a generator or an object stream, as they are. A value's line is its number, from 1. */
export function fromValues<T>(values: Iterable<T> | AsyncIterable<T>, options: ValuesOptions = {}): Pipeline<T> {
  const given = snapshot(options);
  const configure = (steps: readonly Step[]): Config => {
    checkValues(values, steps);
    return resolveValuesOptions(given);
  };
  const runner: Runner = {
    fork: async (steps, branches) => fork(runner, configure(steps), steps, branches),
    run: async (steps, sink) => run([], configure(steps), steps, sink, (_, reading) => listOneTask(values, reading)),
    explain(steps) {
      const config = configure(steps);
      // The first line is about ranges and records.
      return explainPlan(createPlan(steps, undefined, config), config).replace(/.*\n/, '');
    },
  };
  const isStream = typeof values === 'object' && values !== null && ('pipe' in values || 'getReader' in values);
  return new Pipeline(runner, [{ kind: 'givenValues', stream: isStream ? values : undefined }]);
}

function checkValues(values: unknown, steps: readonly Step[]): void {
  // A string or a Buffer is iterable, but nobody means its characters or bytes.
  const isObject = typeof values === 'object' && values !== null && !(values instanceof Uint8Array);
  if (!isObject || !(Symbol.iterator in values || Symbol.asyncIterator in values)) {
    const expected = 'an array, a stream, or what a generator function returns (for a path or bytes, use from())';
    throw invalidOption('The first argument of fromValues()', values, expected);
  }
  const reader = instantiate(steps).find((stage) => traitsOf(stage).takes === 'input');
  if (reader)
    throw new TypeError(
      `${stageName(reader)} finds records in bytes, but fromValues() gives values. Give the text to from(), as a Buffer or a stream.`,
    );
}

function resolveValuesOptions(options: Options): Config {
  expectObject('The options of fromValues()', options);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name] of given) {
    if (OPTIONS.includes(name) && !(VALUES_OPTIONS as readonly string[]).includes(name))
      throw new TypeError(
        `${name} cannot be used with fromValues(), which reads no file or bytes. Leave it out, or use from().`,
      );
  }
  expectOptions('fromValues()', Object.fromEntries(given), VALUES_OPTIONS);
  return { ...resolveOptions(Object.fromEntries(given), 'fromValues()'), isOrdered: true };
}

/** All the values are one range, which has no bytes. */
async function listOneTask(values: AnyIterable<unknown>, { config, meter }: RunReading): Promise<TaskList> {
  claimStream(values as ByteStream);
  meter.expect(undefined);
  const { format } = await detectLayout(Buffer.alloc(0), true, { ...config.reading, delimiter: '\n' });
  const { from, to } = config.span;
  async function* tasks(): AsyncGenerator<Task> {
    const input = { name: undefined, format, counted: undefined };
    const index = meter.nextIndex();
    const range: InputRange = { input, file: undefined, format, index, start: 0, end: 0, linesBefore: from.line };
    const source = values instanceof Pipeline ? withoutCheckpoint(values) : values;
    yield { range, body: { pieces: [], feed: (chain, scope) => feedValues(source, range, to.line, chain, scope) } };
  }
  return { tasks: tasks(), size: 0 };
}

/** Later stages may hold a value back, so a checkpoint of the pipeline that gave it could not know when it is done. */
function withoutCheckpoint({ runner, steps }: Pipeline<unknown>): AsyncIterable<unknown> {
  return iterate((sink) => runner.run(steps, { ...sink, name: 'a pipeline in fromValues()', resumes: undefined }));
}
