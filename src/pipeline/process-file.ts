import { expectOptions, expectType } from '../errors/expect.js';
import { scanResultsSink } from '../sinks/scan-results.js';
import type { Input } from '../sources/listing/list-inputs.js';
import type { RangeInfo, Scanner } from '../transforms/scanner.js';
import { scannerStage } from '../transforms/scanner.js';
import { isParallel } from './builder/registry.js';
import type { RunResult } from './builder/steps.js';
import { OPTIONS, type Options, resolveOptions } from './config/options.js';
import { run } from './execution/run.js';

/** Options of `processFile()`. */
export interface ProcessFileOptions<Result> extends Options {
  /** Called with each range's result, in file order, on the calling thread. */
  merge?: (result: Result, range: RangeInfo) => unknown;
}

/** Calls a scanner with each line, without copying or decoding it. One that `parallel` has marked runs on workers. */
export async function processFile<Context = undefined, Result = Context>(
  input: Input,
  scanner: Scanner<Context, Result>,
  options: ProcessFileOptions<Result> = {},
): Promise<RunResult> {
  expectOptions('processFile()', options, [...OPTIONS, 'merge']);
  const { merge, ...rest } = options;
  expectType('merge', merge, 'function');
  // Results are merged in file order, and a stop must know which ranges came before it.
  const config = { ...resolveOptions(rest, 'processFile()'), isOrdered: true };
  const step = scannerStage(scanner, isParallel(scanner));
  return run(input, config, [step], scanResultsSink(merge as Parameters<typeof scanResultsSink>[0]));
}
