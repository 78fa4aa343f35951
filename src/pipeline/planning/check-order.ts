import type { Unresumable } from '../../chain/definition.js';
import { type Reducer, reducerTraitsOf } from '../../sinks/reducers/index.js';
import type { Sink } from '../../sinks/sink.js';
import { type Stage, stageName, traitsOf } from '../../transforms/index.js';

/** Refuses stages in an order that could only fail, or give nothing. */
export function checkOrder(stages: readonly Stage[], reducer: Reducer | undefined): void {
  for (const [index, stage] of stages.entries()) {
    const { takes } = traitsOf(stage);
    const name = stageName(stage);
    const earlier = stages.slice(0, index);
    if (takes === 'input' && index > 0) {
      throw new TypeError(
        `${name} must come directly after from(), since it changes where records end. Move ${stageName(stages[0])} after it.`,
      );
    }
    const mixing = takes === 'located' && earlier.find((other) => traitsOf(other).yields === 'mixed');
    if (mixing)
      throw new TypeError(
        `${name} cannot follow ${stageName(mixing)}, whose values have no one record. Move it before that.`,
      );
    if (takes === 'rows') expectRows(name, earlier);
  }
  const user = reducer && reducerTraitsOf(reducer).needsRows;
  if (user) expectRows(user, stages);
}

/** Refuses a pipeline that holds state which a rerun would not have. */
export function checkResumable(stages: readonly Stage[], tail: readonly Stage[], sink: Sink): void {
  if (!sink.resumes)
    refuseCheckpoint({
      what: sink.name,
      remedy: 'Use toBatches(), forEach(), toFile(), toPartitions(), to() or for await.',
    });
  // A built-in stage that mixes records holds their marks with them, which a user's cannot.
  const losesRecords = stages
    .map(traitsOf)
    .some(({ yields, work }) => yields === 'many' || (yields === 'mixed' && work === 'user'));
  for (const stage of tail) {
    const unresumable = traitsOf(stage).whyNotResumable({ losesRecords });
    if (unresumable) refuseCheckpoint(unresumable);
  }
}

function refuseCheckpoint({ what, remedy }: Unresumable): never {
  throw new TypeError(`checkpoint cannot be used with ${what}, whose state a rerun could not take up. ${remedy}`);
}

function expectRows(user: string, earlier: readonly Stage[]): void {
  if (earlier.map(traitsOf).some(({ gives }) => gives !== 'same' && gives !== 'text')) return;
  throw new TypeError(`${user} reads fields, but the records are still lines. Put ndjson(), csv() or map() before it.`);
}
