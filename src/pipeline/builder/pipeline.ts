import type { Duplex, Readable, Writable } from 'node:stream';
import type { Stats } from '../../aggregate/summary.js';
import type { FunctionOptions } from '../../chain/concurrent.js';
import type { FieldName } from '../../chain/definition.js';
import type { UserFunction } from '../../chain/function-operator.js';
import type { ColumnType } from '../../csv/cell-types.js';
import type { CsvOptions } from '../../csv/options.js';
import { expectFunction, expectNoMore } from '../../errors/expect.js';
import type { Key, KeySource } from '../../fields/key.js';
import type { AccessRow } from '../../logs/access.js';
import type { SyslogRow } from '../../logs/syslog.js';
import { type BatchOptions, batchesSink } from '../../sinks/batches.js';
import { forEachSink } from '../../sinks/for-each.js';
import type { WriteOptions } from '../../sinks/formats/format.js';
import { iterate } from '../../sinks/iterate.js';
import { fileSink } from '../../sinks/output/file.js';
import { type PartitionOptions, type PartOptions, partitionsSink } from '../../sinks/output/partitions.js';
import { iterateAsStream } from '../../sinks/output/to-readable.js';
import { type WritableOptions, writableSink } from '../../sinks/output/writable.js';
import { arraySink, countBySink, countSink, reduceSink, statsSink, type ValueSink } from '../../sinks/values.js';
import type { Place } from '../../sources/listing/own-files.js';
import { VALUES, type Values } from '../../sources/streams/value-source.js';
import type { ContainsOptions } from '../../transforms/contains.js';
import type { DeriveStage } from '../../transforms/derive.js';
import type { FoldStep } from '../../transforms/fold.js';
import type { JsonOptions } from '../../transforms/json.js';
import type { Located } from '../../transforms/located.js';
import type { MatchOptions } from '../../transforms/matches.js';
import type { NdjsonOptions } from '../../transforms/ndjson.js';
import type { ParseOptions, ParseStage } from '../../transforms/parse.js';
import type { GroupField, Measure } from '../../transforms/summarize.js';
import type { Generate } from '../../transforms/through-generator.js';
import type { TopOptions } from '../../transforms/top.js';
import { isParallel } from './registry.js';
import type {
  Cast,
  Conditions,
  CsvRow,
  Derived,
  Exploded,
  FieldOf,
  Flattened,
  GroupsRow,
  KnownField,
  Omitted,
  OnlyFields,
  Renamed,
  Selected,
  Summary,
} from './row-types.js';
import { snapshot } from './snapshot.js';
import type { Runner, RunResult, Step } from './steps.js';
import { kindOfStrings } from './steps.js';

type Awaitable<T> = T | PromiseLike<T>;
type GroupBy<T> = FieldOf<T> | ((row: T) => unknown);

/**
 * Records, and what to do with them. A stage returns a new pipeline; nothing is opened until a sink runs. A wrong
 * argument to either is a TypeError with which the sink rejects.
 */
export class Pipeline<T> implements AsyncIterable<T> {
  /** @internal */
  constructor(
    /** @internal */
    readonly runner: Runner,
    /** @internal */
    readonly steps: readonly Step[] = [],
  ) {}

  /** Keeps the records that hold the text, or any of several. */
  contains(
    needles: string | Uint8Array | readonly (string | Uint8Array)[],
    options: ContainsOptions = {},
  ): Pipeline<T> {
    return this.add({ kind: 'contains', needles: Array.isArray(needles) ? [...needles] : [needles], options });
  }

  /** Keeps the records that the pattern finds. */
  matches(pattern: RegExp, options: MatchOptions = {}): Pipeline<T> {
    return this.add({ kind: 'matches', patterns: [pattern], options });
  }

  /** Decodes each record. */
  text(...surplus: []): Pipeline<string> {
    return this.add({ kind: 'text' }, surplus);
  }

  /** Parses each record as JSON, and passes over blank ones. `Value` is taken on trust. */
  ndjson<Value = unknown>(options: NdjsonOptions = {}): Pipeline<Value> {
    return this.add({ kind: 'ndjson', options });
  }

  /** Reads the elements of a JSON array, or else each top-level value. It comes directly after `from()`. */
  json<Value = unknown>(options: JsonOptions = {}): Pipeline<Value> {
    return this.add({ kind: 'json', options });
  }

  /** Reads rows of CSV. It comes directly after `from()`, since it changes where records end. */
  csv<const Options extends CsvOptions = Record<never, never>>(options?: Options): Pipeline<CsvRow<Options>> {
    return this.add({ kind: 'csv', options: options ?? {} });
  }

  /** Makes a row of each line of a log: of a known format, or of the named groups of a RegExp. */
  parse(format: 'access'): Pipeline<AccessRow>;
  parse(format: 'syslog'): Pipeline<SyslogRow>;
  parse(format: 'logfmt'): Pipeline<Record<string, string>>;
  parse<const Options extends ParseOptions = Record<never, never>>(
    pattern: RegExp,
    options?: Options,
  ): Pipeline<GroupsRow<Options>>;
  parse(format: ParseStage['format'], options: ParseOptions = {}): Pipeline<unknown> {
    return this.add({ kind: 'parse', format, options: snapshot(options, 1) });
  }

  /**
   * Keeps the rows whose fields equal these values or one of a list, or pass a comparison such as `{ gt: 100 }`.
   * `'user.name'` reaches into JSON.
   */
  where(conditions: Conditions<T>, ...surplus: []): Pipeline<T> {
    return this.add({ kind: 'where', conditions: snapshot(conditions, 2) }, surplus);
  }

  /** Makes objects of the chosen fields. An absent one is `null`. */
  select<const Name extends FieldOf<T>>(fields: readonly Name[], ...surplus: []): Pipeline<Selected<T, Name>> {
    return this.add({ kind: 'select', fields: snapshot(fields) }, surplus);
  }

  /**
   * Adds columns at the end, or replaces them in place. Each function sees a copy of the row as it came, or of only its
   * `fields`, which is faster. The other cells keep their digits.
   */
  derive<Functions extends Record<string, (row: Selected<T, Name>) => unknown>, const Name extends KnownField<T>>(
    functions: Functions,
    options: { fields: readonly Name[] },
  ): Pipeline<Derived<T, Functions>>;
  derive<Functions extends Record<string, (row: T) => unknown>>(
    functions: Functions,
    options?: { fields?: undefined },
  ): Pipeline<Derived<T, Functions>>;
  derive(functions: object, options: object = {}): Pipeline<unknown> {
    return this.add({
      kind: 'derive',
      functions: snapshot(functions) as DeriveStage['functions'],
      options: snapshot(options, 1),
    });
  }

  /** Gives columns new names, in their places. */
  rename<const Names extends Record<string, string>>(
    names: Names & OnlyFields<T, Names>,
    ...surplus: []
  ): Pipeline<Renamed<T, Names>> {
    return this.add({ kind: 'rename', names: snapshot(names) }, surplus);
  }

  /** Leaves out some fields. `'user.password'` reaches into JSON. */
  omit<const Name extends KnownField<T>>(fields: Name | readonly Name[], ...surplus: []): Pipeline<Omitted<T, Name>> {
    return this.add({ kind: 'omit', fields: [fields].flat() as FieldName[] }, surplus);
  }

  /** Converts fields to the types that `csv({ columns })` takes. */
  cast<const Types extends Record<string, ColumnType>>(
    types: Types & OnlyFields<T, Types>,
    ...surplus: []
  ): Pipeline<Cast<T, Types>> {
    return this.add({ kind: 'cast', types: snapshot(types, 1) }, surplus);
  }

  /** Gives a row for each element of an array, in its place. An empty or missing array gives one row, with `null`. */
  explode<const Name extends KnownField<T>>(field: Name, ...surplus: []): Pipeline<Exploded<T, Name>> {
    return this.add({ kind: 'explode', field }, surplus);
  }

  /** Turns nested objects into keys such as `user.name`. Arrays and empty objects stay values. */
  flatten(...surplus: []): Pipeline<Flattened<T>> {
    return this.add({ kind: 'flatten' }, surplus);
  }

  /** Adds the file, line and offset of each value's record. */
  located(...surplus: []): Pipeline<Located<T>> {
    return this.add({ kind: 'located' }, surplus);
  }

  /** Replaces each value with what the function returns or resolves to. */
  map<U>(fn: (value: T) => U, options: FunctionOptions = {}): Pipeline<Awaited<U>> {
    return this.add({ kind: 'map', fn: fn as UserFunction, options });
  }

  /** Keeps the values for which the function returns, or resolves to, something truthy. */
  filter<U extends T>(fn: (value: T) => value is U, options?: FunctionOptions): Pipeline<U>;
  filter(fn: (value: T) => unknown, options?: FunctionOptions): Pipeline<T>;
  filter(fn: (value: T) => unknown, options: FunctionOptions = {}): Pipeline<T> {
    return this.add({ kind: 'filter', fn: fn as UserFunction, options });
  }

  /** Replaces each value with the items of an iterable, which is read no faster than they are taken. */
  flatMap<U>(fn: (value: T) => Awaitable<Iterable<U> | AsyncIterable<U>>, options: FunctionOptions = {}): Pipeline<U> {
    return this.add({ kind: 'flatMap', fn: fn as UserFunction, options });
  }

  /** Runs an async generator function once, over all values in order. */
  through<U>(generator: (source: AsyncIterable<T>) => AsyncIterable<U> & { next(): unknown }): Pipeline<U>;
  /** Runs a Transform: one for each range if given a function that makes them, or else one for all values in order. */
  through<U = Buffer>(transform: Duplex | (() => Duplex)): Pipeline<U>;
  through(given: unknown, ...surplus: []): Pipeline<unknown> {
    if (typeof given !== 'function') return this.add({ kind: 'stream', stream: given as Duplex }, surplus);
    const isGenerator = Object.prototype.toString.call(given) === '[object AsyncGeneratorFunction]';
    return this.add(
      isGenerator
        ? { kind: 'generator', generate: given as Generate }
        : { kind: 'factory', create: given as () => Duplex },
      surplus,
    );
  }

  /** Gives one accumulator for each range, to be combined with `reduce()`. */
  fold<A>(init: (() => A) | A, step: (accumulator: A, value: T) => Awaitable<A>, ...surplus: []): Pipeline<A> {
    return this.add({ kind: 'fold', init, step: step as FoldStep }, surplus);
  }

  /** Adds the stages that `fn` adds. They run on worker threads if `parallel` has marked it. */
  apply<U>(fn: (pipeline: Pipeline<T>) => Pipeline<U>): Pipeline<U>;
  apply<U, Params>(fn: (pipeline: Pipeline<T>, params: Params) => Pipeline<U>, params: Params): Pipeline<U>;
  apply(
    fn: (pipeline: Pipeline<T>, params: unknown) => Pipeline<unknown>,
    params?: unknown,
    ...surplus: []
  ): Pipeline<unknown> {
    expectFunction('The first argument of apply()', fn);
    expectNoMore('apply()', surplus);
    return isParallel(fn) ? this.add({ kind: 'job', job: fn, params }) : fn(this, params);
  }

  /** Keeps the first values, and then stops the reading. */
  take(count: number, ...surplus: []): Pipeline<T> {
    return this.add({ kind: 'take', count }, surplus);
  }

  /** Drops the first values. */
  skip(count: number, ...surplus: []): Pipeline<T> {
    return this.add({ kind: 'skip', count }, surplus);
  }

  /** Gives one row for each group, in order of first appearance: the fields of `by`, and then the measures. */
  summarize<
    const Measures extends Record<string, Measure<FieldOf<T>>>,
    const By extends GroupField<FieldOf<T>> | readonly GroupField<FieldOf<T>>[] = [],
  >(measures: Measures, options: { by?: By } = {}): Pipeline<Summary<T, Measures, By>> {
    return this.add({ kind: 'summarize', measures: snapshot(measures, 1), options: snapshot(options, 2) });
  }

  /** Keeps the rows with the largest numbers or latest times in a field, largest first. Ties keep their order. */
  top(count: number, field: FieldOf<T>, options: TopOptions = {}): Pipeline<T> {
    return this.add({ kind: 'top', count, field, options });
  }

  /** Keeps the first of each value, or of each combination of some fields. */
  distinct(fields?: FieldOf<T> | readonly FieldOf<T>[], ...surplus: []): Pipeline<T> {
    return this.add({ kind: 'distinct', fields: fields === undefined ? undefined : [fields].flat() }, surplus);
  }

  /** Gathers values into arrays; the last may be shorter. */
  batch(size: number, ...surplus: []): Pipeline<T[]> {
    return this.add({ kind: 'batch', count: size }, surplus);
  }

  /** Says where each stage would run. */
  explain(...surplus: []): string {
    expectNoMore('explain()', surplus);
    return this.runner.explain(this.steps);
  }

  /** Counts the values. */
  async count(...surplus: []): Promise<number> {
    return this.resolveTo(countSink(), surplus);
  }

  /** Collects every value in memory. */
  async toArray(...surplus: []): Promise<T[]> {
    return this.resolveTo(arraySink(), surplus);
  }

  /** Combines the values in order, on the calling thread. */
  async reduce<A>(fn: (accumulator: A, value: T) => Awaitable<A>, initial: A, ...surplus: []): Promise<A> {
    return this.resolveTo(reduceSink(fn as FoldStep, initial), surplus);
  }

  /** Counts rows by a field, or by what a function returns. Keys stand in the order in which they first appear. */
  async countBy(field: GroupBy<T>, ...surplus: []): Promise<Map<Key, number>> {
    return this.resolveTo(countBySink(field as KeySource), surplus);
  }

  /** Summarises a numeric field, leaving out empty and absent values; with `by`, for each group. */
  stats(field: FieldOf<T>, options: { by: GroupBy<T> }): Promise<Map<Key, Stats>>;
  stats(field: FieldOf<T>, options?: { by?: undefined }): Promise<Stats>;
  async stats(field: FieldOf<T>, options: { by?: GroupBy<T> } = {}): Promise<Stats | Map<Key, Stats>> {
    return this.resolveTo(statsSink(field, options as { by?: KeySource }));
  }

  /** Calls the function with each value in order, and awaits what it returns. */
  async forEach(fn: (value: T) => unknown, ...surplus: []): Promise<RunResult> {
    expectNoMore('forEach()', surplus);
    return this.runner.run(this.steps, forEachSink(fn as UserFunction));
  }

  /** Writes to a stream: the values themselves in object mode, and otherwise lines. */
  async to(writable: Writable | NodeJS.WritableStream, options: WritableOptions = {}): Promise<RunResult> {
    return this.runner.run(this.steps, writableSink(writable as Writable, options));
  }

  /** Writes a file, which a failed run leaves as it was. With `checkpoint` or `follow` it is appended to. */
  async toFile(path: string | URL, options: WriteOptions = {}): Promise<RunResult> {
    return this.runner.run(this.steps, fileSink(path, options));
  }

  /** Writes one file for each key into a directory. */
  async toPartitions(directory: string | URL, options: PartitionOptions<T> | PartOptions): Promise<RunResult> {
    return this.runner.run(this.steps, partitionsSink(directory, options));
  }

  /** Calls the function with one batch at a time. Its return acknowledges the batch. */
  async toBatches(fn: (records: T[]) => unknown, options: BatchOptions = {}): Promise<RunResult> {
    return this.runner.run(this.steps, batchesSink(fn, options));
  }

  /** Reads the input once for several branches, each of which ends in a sink, at the pace of the slowest. */
  async fork<Branches extends ((pipeline: Pipeline<T>) => PromiseLike<unknown>)[]>(
    ...branches: Branches
  ): Promise<{ [Index in keyof Branches]: Awaited<ReturnType<Branches[Index]>> }> {
    return this.runner.fork(this.steps, branches) as never;
  }

  /** A stream of the values, or with a `format`, of the bytes that `to()` would write. Destroying it closes everything. */
  toReadable(options: WriteOptions = {}): Readable {
    let writes: readonly Place[] | undefined;
    const readable = iterateAsStream((sink) => this.runner.run(this.steps, { ...sink, writes }), snapshot(options, 1));
    if (!readable.readableObjectMode) return readable;
    return Object.assign(readable, {
      [VALUES]: (places?: readonly Place[]): Values => {
        writes = places;
        return { iterator: readable[Symbol.asyncIterator](), strings: kindOfStrings(this.steps) };
      },
    });
  }

  /** Leaving the loop early closes everything. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return iterate((sink) => this.runner.run(this.steps, sink));
  }

  /** @internal The run that reads these holds values back, so no checkpoint could know when one is dealt with. */
  [VALUES](writes?: readonly Place[]): Values {
    const strings = kindOfStrings(this.steps);
    const { steps } = strings === 'parsed' ? this.add({ kind: 'render', as: 'json' }) : this;
    const name = 'a pipeline that is the input of another';
    const iterator = iterate((sink) => this.runner.run(steps, { ...sink, name, writes, resumes: undefined }));
    return { iterator, strings: strings === 'parsed' ? 'lines' : strings };
  }

  /** @internal */
  add<U>(step: Step, surplus: readonly unknown[] = []): Pipeline<U> {
    const kept = 'options' in step ? ({ ...step, options: snapshot(step.options) } as Step) : step;
    return new Pipeline(this.runner, [...this.steps, surplus.length > 0 ? { ...kept, surplus } : kept]);
  }

  /** @internal */
  async resolveTo<Result>(sink: ValueSink<Result>, surplus: readonly unknown[] = []): Promise<Result> {
    expectNoMore(sink.name, surplus);
    await this.runner.run(this.steps, sink);
    return sink.result();
  }
}
