import type { Receiver } from '../transforms/chain/receiver.js';
import type { Scope } from '../transforms/chain/scope.js';
import type { FieldName } from '../transforms/field.js';
import { CountOperator } from './aggregate/count.js';
import { CountByOperator } from './aggregate/count-by.js';
import type { KeySource } from './aggregate/key.js';
import { StatsOperator } from './aggregate/stats.js';
import { type Serialization, SerializeOperator } from './output/serialize.js';

/** Work of a sink that shrinks values to partial results or bytes, and so is best done where the values are made. */
export type Reducer =
  | { kind: 'count'; by?: undefined }
  | { kind: 'countBy'; by: KeySource }
  | { kind: 'stats'; field: FieldName; by?: KeySource }
  | Serialization;

/** `isPerRange` says that other instances run on other ranges. */
export function connectReducer(reducer: Reducer, next: Receiver, scope: Scope, isPerRange: boolean): Receiver {
  switch (reducer.kind) {
    case 'count':
      return new CountOperator(next, scope);
    case 'countBy':
      return new CountByOperator(next, scope, reducer.by);
    case 'stats':
      return new StatsOperator(next, scope, reducer.field, reducer.by);
    case 'serialize':
      return new SerializeOperator(next, scope, reducer, isPerRange ? 'range' : 'whole');
  }
}

/** What has to follow the merge of a reducer's ranges. */
export function connectCombiner(reducer: Reducer, next: Receiver, scope: Scope): Receiver {
  const settlesColumns = reducer.kind === 'serialize' && reducer.format === 'csv';
  return settlesColumns ? new SerializeOperator(next, scope, reducer, 'combiner') : next;
}

/** The fields that a reducer reads by name. */
export function fieldsOf(reducer: Reducer): FieldName[] {
  const named = reducer.by === undefined || typeof reducer.by === 'function' ? [] : [reducer.by];
  if (reducer.kind === 'stats') return [reducer.field, ...named];
  return reducer.kind === 'serialize' && reducer.picksColumns ? [...named, ...(reducer.columns ?? [])] : named;
}
