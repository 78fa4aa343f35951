import type { Reducer } from '../../sinks/reducer.js';
import type { Sink } from '../../sinks/sink.js';
import { type Stage, stageName } from '../../transforms/stage.js';

/** After these, a value no longer comes from one record. */
const MIXING = ['factory', 'stream', 'generator', 'fold', 'batch'];
const KEEPING_LINES = ['contains', 'matches', 'text', 'filter', 'take', 'skip'];

export function holdsRangeState(stage: Stage): boolean {
  return stage.kind === 'factory' || stage.kind === 'fold';
}

export function isParsed(stages: readonly Stage[]): boolean {
  return stages.some((stage) => stage.kind === 'ndjson' || stage.kind === 'csv');
}

/** Refuses stages in an order that could only fail, or give nothing. */
export function checkOrder(stages: readonly Stage[], reducer: Reducer | undefined): void {
  for (const [index, stage] of stages.entries()) {
    const earlier = stages.slice(0, index);
    if (stage.kind === 'csv' && index > 0) {
      throw new TypeError(
        `csv() must come directly after from(), since it changes where records end. Move ${stageName(stages[0])} after it.`,
      );
    }
    const mixing = stage.kind === 'located' && earlier.find(({ kind }) => MIXING.includes(kind));
    if (mixing)
      throw new TypeError(
        `located() cannot follow ${stageName(mixing)}, whose values have no one record. Move it before that.`,
      );
    if (stage.kind === 'where' || stage.kind === 'select') expectRows(stageName(stage), earlier);
  }
  if (reducer?.kind === 'stats') expectRows('stats()', stages);
  else if (reducer?.by !== undefined && typeof reducer.by !== 'function') {
    expectRows(reducer.kind === 'countBy' ? 'countBy()' : 'toPartitions() by a field', stages);
  }
}

/** Refuses a pipeline that holds state which a rerun would not have. */
export function checkResumable(stages: readonly Stage[], tail: readonly Stage[], sink: Sink): void {
  const refuse = (what: string, remedy: string): never => {
    throw new TypeError(`checkpoint cannot be used with ${what}, whose state a rerun could not take up. ${remedy}`);
  };
  if (!sink.resumes) refuse(sink.name, 'Use toBatches(), forEach(), toFile(), toPartitions(), to() or for await.');
  const losesRecords = stages.some(({ kind }) => kind === 'flatMap' || (MIXING.includes(kind) && kind !== 'batch'));
  for (const stage of tail) {
    if (stage.kind === 'skip') refuse('skip()', 'Use fromLine.');
    else if (stage.kind === 'batch') {
      if (sink.resumes === 'exactly-once') refuse(`batch() before ${sink.name}`, 'Use toBatches().');
    } else if (MIXING.includes(stage.kind)) {
      refuse(`${stageName(stage)} on the merged stream`, 'Use map(), or through(factory) before any inline function.');
    } else if (stage.kind === 'take' && losesRecords)
      refuse('take() beside flatMap(), through() or fold()', 'Use toLine.');
  }
}

function expectRows(user: string, earlier: readonly Stage[]): void {
  if (!earlier.every(({ kind }) => KEEPING_LINES.includes(kind))) return;
  throw new TypeError(`${user} reads fields, but the records are still lines. Put ndjson(), csv() or map() before it.`);
}
