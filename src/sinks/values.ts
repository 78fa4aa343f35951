import { expectFunction, expectOptions } from '../errors/expect.js';
import { expectField, type FieldName } from '../transforms/chain/definition.js';
import { FoldOperator, type FoldStep } from '../transforms/fold.js';
import { expectKeySource, expectRoomForKey, type Key, type KeySource } from './aggregate/key.js';
import { type Stats, Summary } from './aggregate/summary.js';
import type { PartialCounts } from './reducers/count-by.js';
import type { Reducer } from './reducers/index.js';
import type { PartialStats } from './reducers/stats.js';
import { Collector, type Sink } from './sink.js';

/** A sink that resolves to a value of its own. */
export interface ValueSink<Result> extends Sink {
  result(): Result;
}

export function countSink(): ValueSink<number> {
  let total = 0;
  const add = (count: number): void => {
    total += count;
  };
  return { ...collecting('count()', { kind: 'count' }, add), result: () => total };
}

export function arraySink<T>(): ValueSink<T[]> {
  const values: T[] = [];
  return { ...collecting('toArray()', undefined, (value: T) => values.push(value)), result: () => values };
}

export function reduceSink<Result>(step: FoldStep, initial: Result): ValueSink<Result> {
  expectFunction('The first argument of reduce()', step);
  let result = initial;
  const keep = (value: unknown): void => {
    result = value as Result;
  };
  return {
    name: 'reduce()',
    open: (scope, ledger) => new FoldOperator(new Collector(scope, ledger, keep), scope, 'reduce()', initial, step),
    result: () => result,
  };
}

export function countBySink(by: KeySource): ValueSink<Map<Key, number>> {
  expectKeySource('The argument of countBy()', by);
  const totals = new Map<Key, number>();
  const add = ([keys, counts]: PartialCounts): void => {
    for (const [index, key] of keys.entries()) {
      const total = totals.get(key);
      if (total === undefined) expectRoomForKey(totals);
      totals.set(key, (total ?? 0) + counts[index]);
    }
  };
  return { ...collecting('countBy()', { kind: 'countBy', by }, add), result: () => totals };
}

export function statsSink(field: FieldName, options: { by?: KeySource }): ValueSink<Stats | Map<Key, Stats>> {
  expectField('The first argument of stats()', field);
  expectOptions('stats()', options, ['by']);
  const { by } = options;
  if (by !== undefined) expectKeySource('by', by);
  const summaries = new Map<Key, Summary>();
  const add = (partial: PartialStats): void => {
    for (const [key, state] of partial) {
      if (!summaries.has(key)) {
        expectRoomForKey(summaries);
        summaries.set(key, new Summary());
      }
      summaries.get(key)?.merge(state);
    }
  };
  const result = (): Stats | Map<Key, Stats> =>
    by === undefined
      ? (summaries.get(null) ?? new Summary()).toStats()
      : new Map(Array.from(summaries, ([key, summary]) => [key, summary.toStats()]));
  return { ...collecting('stats()', { kind: 'stats', field, by }, add), result };
}

function collecting<T>(name: string, reducer: Reducer | undefined, collect: (value: T) => unknown): Sink {
  return {
    name,
    reducer,
    ignoresPlaces: true,
    open: (scope, ledger) => new Collector(scope, ledger, collect as (value: unknown) => unknown),
  };
}
