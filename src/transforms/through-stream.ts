import type { Duplex } from 'node:stream';
import { mixesRecords, type StageDefinition } from '../chain/definition.js';
import { connectStream, expectDuplex } from './streams/stream-operator.js';

export interface StreamStage {
  kind: 'stream';
  stream: Duplex;
}

export const stream: StageDefinition<StreamStage> = {
  name: 'through(transform)',
  check: (stage) => expectDuplex('The argument of through()', stage.stream),
  traits: () => ({
    runs: 'inOrder',
    gives: 'made',
    yields: 'mixed',
    state: 'stream',
    work: 'user',
    whyNotResumable: mixesRecords('through(transform)'),
  }),
  connect: (stage, next, scope) => connectStream(stage.stream, next, scope),
  streamOf: (stage) => stage.stream,
};
