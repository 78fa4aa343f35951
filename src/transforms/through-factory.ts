import type { Duplex } from 'node:stream';
import { mixesRecords, type StageDefinition } from '../chain/definition.js';
import { blameFatally } from '../chain/operator.js';
import { toError } from '../errors/fault.js';
import { connectStream, expectDuplex } from './streams/stream-operator.js';

export interface FactoryStage {
  kind: 'factory';
  create: () => Duplex;
}

export const factory: StageDefinition<FactoryStage> = {
  name: 'through(factory)',
  traits: () => ({
    runs: 'perRange',
    gives: 'made',
    yields: 'mixed',
    state: 'range',
    work: 'user',
    whyNotResumable: mixesRecords('through(factory)'),
  }),
  connect: ({ create }, next, scope) => connectStream(callFactory(create), next, scope),
};

function callFactory(create: () => Duplex): Duplex {
  let stream: Duplex;
  try {
    stream = create();
  } catch (thrown) {
    throw toError(blameFatally('The factory in through()', thrown), undefined);
  }
  if (Object.prototype.toString.call(stream) === '[object AsyncGenerator]') {
    throw new TypeError(
      'through() took a plain function for a factory of Transforms, but it returned a generator. Give the async function* itself.',
    );
  }
  expectDuplex('What the factory in through() returns', stream);
  return stream;
}
