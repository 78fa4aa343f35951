import { type StageDefinition, type Traits, USUAL_TRAITS } from '../chain/definition.js';
import { type Description, madeFrom } from '../chain/description.js';
import type { Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectCopies } from '../json/copyable.js';
import { batch } from './batch.js';
import { cast } from './cast.js';
import { clone } from './clone.js';
import { contains } from './contains.js';
import { csv } from './csv.js';
import { derive } from './derive.js';
import { distinct } from './distinct.js';
import { explode } from './explode.js';
import { filter } from './filter.js';
import { flatMap } from './flat-map.js';
import { flatten } from './flatten.js';
import { fold } from './fold.js';
import { givenValues } from './given-values.js';
import { json } from './json.js';
import { located } from './located.js';
import { map } from './map.js';
import { matches } from './matches.js';
import { ndjson } from './ndjson.js';
import { numberRows } from './number-rows.js';
import { omit } from './omit.js';
import { parse } from './parse.js';
import { rename } from './rename.js';
import { render } from './render.js';
import { scanner } from './scanner.js';
import { searchCells } from './search-cells.js';
import { select } from './select.js';
import { skip } from './skip.js';
import { summarize } from './summarize.js';
import { take } from './take.js';
import { text } from './text.js';
import { factory } from './through-factory.js';
import { generator } from './through-generator.js';
import { stream } from './through-stream.js';
import { top } from './top.js';
import { where } from './where.js';

/** Every kind of stage, under its `kind`. */
const STAGES = {
  batch,
  cast,
  contains,
  csv,
  derive,
  distinct,
  explode,
  filter,
  flatMap,
  flatten,
  fold,
  json,
  located,
  map,
  matches,
  ndjson,
  omit,
  parse,
  rename,
  scanner,
  select,
  skip,
  summarize,
  take,
  text,
  top,
  where,
  // The three forms of `through()`.
  factory,
  generator,
  stream,
  // No method adds these; the plan, a source or the command does.
  clone,
  givenValues,
  numberRows,
  render,
  searchCells,
};

/** One step of a pipeline, as the caller gave it. */
export type Stage = Parameters<(typeof STAGES)[keyof typeof STAGES]['connect']>[0];

export function definitionOf(stage: Stage): StageDefinition<Stage> {
  return STAGES[stage.kind] as StageDefinition<Stage>;
}

export function traitsOf(stage: Stage): Traits {
  return { ...USUAL_TRAITS, ...definitionOf(stage).traits?.(stage) };
}

export function stageName(stage: Stage): string {
  return definitionOf(stage).name;
}

/** The rows that some stages give, one after another. */
export function describe(stages: readonly Stage[], first: Description): Description {
  return stages.reduce(
    (taken, stage) =>
      definitionOf(stage).describe?.(stage, taken) ?? (traitsOf(stage).gives === 'same' ? taken : madeFrom(taken)),
    first,
  );
}

/** Builds the chain that runs the stages in order. `connectLast` gives what follows them. */
export function connect(
  [stage, ...later]: readonly Stage[],
  taken: Description,
  scope: Scope,
  connectLast: (given: Description) => Receiver,
): Receiver {
  if (!stage) return connectLast(taken);
  const { work, gives } = traitsOf(stage);
  if (work === 'user' && gives !== 'same') expectCopies();
  return definitionOf(stage).connect(stage, connect(later, describe([stage], taken), scope, connectLast), scope, taken);
}
