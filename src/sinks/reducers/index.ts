import type { ReducerDefinition, ReducerTraits } from '../../chain/definition.js';
import type { Description } from '../../chain/description.js';
import type { Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { connect, type Stage } from '../../transforms/index.js';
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

/** Builds the chain of some stages, and of the reducer after them if there is one. */
export function connectWithReducer(
  stages: readonly Stage[],
  reducer: Reducer | undefined,
  taken: Description,
  output: Receiver,
  scope: Scope,
  isPerRange: boolean,
): Receiver {
  return connect(stages, taken, scope, (given) =>
    reducer ? reducerDefinitionOf(reducer).connect(reducer, output, scope, given, isPerRange) : output,
  );
}
