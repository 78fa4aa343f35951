import type { StageDefinition } from '../chain/definition.js';
import { expectOptions, invalidOption } from '../errors/expect.js';
import { type NdjsonOptions, ndjson } from './ndjson.js';

/** Options of `json()`. */
export interface JsonOptions extends NdjsonOptions {
  /** The path of the array whose elements are wanted, such as `'data.features'`. */
  at?: string;
}

export interface JsonStage {
  kind: 'json';
  options: JsonOptions;
}

/** The framing makes a record of each element, which is then parsed as a line of NDJSON is. */
export const json: StageDefinition<JsonStage> = {
  name: 'json()',
  check({ options }) {
    expectOptions('json()', options, ['at', 'bigIntegers', 'allowNaN']);
    const { at, ...rest } = options;
    if (at !== undefined && (typeof at !== 'string' || at === ''))
      throw invalidOption('at', at, "the path of an array, such as 'data.features'");
    ndjson.check?.({ kind: 'ndjson', options: rest });
  },
  traits: ({ options }) => ({ ...ndjson.traits?.({ kind: 'ndjson', options }), takes: 'input' }),
  connect: ({ options }, ...rest) => ndjson.connect({ kind: 'ndjson', options }, ...rest),
  jsonReading: ({ options }) => ({ at: options.at }),
};
