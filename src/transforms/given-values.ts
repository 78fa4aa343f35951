import type { Duplex } from 'node:stream';
import type { StageDefinition } from '../chain/definition.js';
import { RECORDS } from '../chain/description.js';

/** Comes first where a source gives values and not bytes, and tells the planner what they are like. */
export interface GivenValuesStage {
  kind: 'givenValues';
  /** The source, if it is a stream. */
  stream: object | undefined;
}

export const givenValues: StageDefinition<GivenValuesStage> = {
  name: 'fromValues()',
  // The values stay on the calling thread, since another could only be given copies.
  traits: () => ({ runs: 'inOrder', gives: 'parsed', work: 'user' }),
  describe: () => RECORDS,
  connect: (_, next) => next,
  streamOf: ({ stream }) => stream as Duplex,
};
