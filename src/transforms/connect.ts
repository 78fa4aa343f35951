import type { Duplex } from 'node:stream';
import { toError } from '../errors/fault.js';
import { BatchOperator } from './batch.js';
import { blameFatally } from './chain/operator.js';
import type { Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { expectDuplex } from './check-stage.js';
import { CloneOperator } from './clone.js';
import { ConcurrentOperator } from './concurrent.js';
import { ContainsOperator } from './contains.js';
import { CsvOperator } from './csv.js';
import { createFold } from './fold.js';
import { FilterOperator, FlatMapOperator, MapOperator } from './functions.js';
import { LocatedOperator } from './located.js';
import { MatchesOperator } from './matches.js';
import { NdjsonOperator } from './ndjson.js';
import { ScannerOperator } from './scanner.js';
import { SelectOperator } from './select.js';
import type { Stage } from './stage.js';
import { SkipOperator, TakeOperator } from './take-skip.js';
import { TextOperator } from './text-operator.js';
import { GeneratorOperator } from './through-generator.js';
import { connectStream } from './through-stream.js';
import { WhereOperator } from './where.js';

const FUNCTION_OPERATORS = { map: MapOperator, filter: FilterOperator, flatMap: FlatMapOperator };

/** Builds the chain that runs the stages in order and then calls `last`. */
export function connect(stages: readonly Stage[], last: Receiver, scope: Scope): Receiver {
  return stages.reduceRight((next, stage) => createOperator(stage, next, scope), last);
}

function createOperator(stage: Stage, next: Receiver, scope: Scope): Receiver {
  switch (stage.kind) {
    case 'contains':
      return new ContainsOperator(next, scope, stage.needles, !!stage.options.invert, !!stage.options.ignoreCase);
    case 'matches':
      return new MatchesOperator(next, scope, [stage.pattern], !!stage.options.invert);
    case 'text':
      return new TextOperator(next, scope);
    case 'ndjson':
      return new NdjsonOperator(next, scope, stage.options.bigIntegers ?? 'bigint');
    case 'csv':
      return new CsvOperator(next, scope, stage.options.columns);
    case 'where':
      return new WhereOperator(next, scope, stage.conditions, stage.options);
    case 'select':
      return new SelectOperator(next, scope, stage.fields);
    case 'located':
      return new LocatedOperator(next, scope);
    case 'map':
    case 'filter':
    case 'flatMap': {
      const operator = new FUNCTION_OPERATORS[stage.kind](next, scope, stage.fn);
      const { concurrency = 1 } = stage.options;
      return concurrency > 1 ? new ConcurrentOperator(operator, scope, concurrency) : operator;
    }
    case 'clone':
      return new CloneOperator(next, scope, stage.copy);
    case 'factory':
      return connectStream(callFactory(stage.create), next, scope);
    case 'stream':
      return connectStream(stage.stream, next, scope);
    case 'generator':
      return new GeneratorOperator(next, scope, stage.generate);
    case 'fold':
      return createFold(next, scope, stage.init, stage.step);
    case 'take':
      return new TakeOperator(next, scope, stage.count);
    case 'skip':
      return new SkipOperator(next, scope, stage.count);
    case 'batch':
      return new BatchOperator(next, scope, stage.count, stage.maxWaitMs ?? Number.POSITIVE_INFINITY);
    case 'scanner':
      return new ScannerOperator(next, scope, stage.scanner, stage.overlap ?? 1);
  }
}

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
