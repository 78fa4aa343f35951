import { Aggregate } from '../aggregate/aggregate.js';
import { TotalOperator } from '../aggregate/grouping.js';
import type { Stats } from '../aggregate/summary.js';
import { expectField, type FieldName } from '../chain/definition.js';
import { ignore } from '../chain/pending.js';
import type { Scope } from '../chain/scope.js';
import { expectFunction, expectOptions } from '../errors/expect.js';
import { expectKeySource, type Key, type KeySource } from '../fields/key.js';
import { FoldOperator, type FoldStep } from '../transforms/fold.js';
import type { Aggregation } from './reducers/aggregate.js';
import type { Reducer } from './reducers/index.js';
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

/** For the command, which prints the values. A number that a double would round off stays a `Numeral`. */
export function exactArraySink<T>(): ValueSink<T[]> {
  const sink = arraySink<T>();
  return { ...sink, open: (scope, ledger) => Object.assign(sink.open(scope, ledger), { keepsSpelling: 'exact' }) };
}

/** For the command, which prints the keys of `countBy()` and `stats()`. They are those of `toExactKey`. */
export function withExactKeys<Result>(sink: ValueSink<Result>): ValueSink<Result> {
  return { ...sink, reducer: { ...(sink.reducer as Aggregation), hasExactKeys: true } };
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
  return aggregating('countBy()', undefined, by, (total, scope) => total.toMap(({ count }) => count, scope));
}

export function statsSink(field: FieldName, options: { by?: KeySource }): ValueSink<Stats | Map<Key, Stats>> {
  expectField('The first argument of stats()', field);
  expectOptions('stats()', options, ['by']);
  const { by } = options;
  if (by !== undefined) expectKeySource('by', by);
  return aggregating('stats()', field, by, async (total, scope) =>
    by === undefined ? total.summaries.toStats(0) : total.toMap((stats) => stats, scope),
  );
}

function aggregating<Result>(
  name: string,
  field: FieldName | undefined,
  by: KeySource | undefined,
  read: (total: Aggregate, scope: Scope) => Promise<Result>,
): ValueSink<Result> {
  let result: Result;
  return {
    name,
    reducer: { kind: 'aggregate', field, by },
    ignoresPlaces: true,
    open(scope, ledger) {
      const total = new Aggregate(by === undefined ? 0 : 1);
      return new TotalOperator(new Collector(scope, ledger, ignore), scope, total, async (groups) => {
        result = await read(groups, scope);
      });
    },
    result: () => result,
  };
}

function collecting<T>(name: string, reducer: Reducer | undefined, collect: (value: T) => unknown): Sink {
  return {
    name,
    reducer,
    ignoresPlaces: true,
    open: (scope, ledger) => new Collector(scope, ledger, collect as (value: unknown) => unknown),
  };
}
