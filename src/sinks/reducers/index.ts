import type { ReducerDefinition, ReducerTraits } from '../../chain/definition.js';
import type { Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { aggregate } from './aggregate.js';
import { count } from './count.js';
import { serialize } from './serialize.js';

/** Every kind of reducer, under its `kind`. */
const REDUCERS = { aggregate, count, serialize };

/** Work of a sink that shrinks values to partial results or bytes, and so is best done where the values are made. */
export type Reducer = Parameters<(typeof REDUCERS)[keyof typeof REDUCERS]['traits']>[0];

export function reducerDefinitionOf(reducer: Reducer): ReducerDefinition<Reducer> {
  return REDUCERS[reducer.kind] as ReducerDefinition<Reducer>;
}

export function reducerTraitsOf(reducer: Reducer): ReducerTraits {
  return reducerDefinitionOf(reducer).traits(reducer);
}

export function connectReducer(reducer: Reducer, next: Receiver, scope: Scope, isPerRange: boolean): Receiver {
  return reducerDefinitionOf(reducer).connect(reducer, next, scope, isPerRange);
}
