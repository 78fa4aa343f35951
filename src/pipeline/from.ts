import type { Input } from '../sources/listing/list-inputs.js';
import { Pipeline } from './builder/pipeline.js';
import { snapshot } from './builder/snapshot.js';
import type { Runner } from './builder/steps.js';
import { type Options, resolveOptions } from './config/options.js';
import { fork } from './execution/fork.js';
import { run } from './execution/run.js';
import { explainPlan } from './planning/explain.js';
import { createPlan } from './planning/plan.js';

/** The records of an input, each a Buffer slice without its terminator. */
export function from(input: Input, options: Options = {}): Pipeline<Buffer> {
  const inputs = Array.isArray(input) ? [...input] : input;
  const given = snapshot(options);
  const runner: Runner = {
    fork: async (steps, branches) => fork(runner, resolveOptions(given, 'from()'), steps, branches),
    run: async (steps, sink) => run(inputs, resolveOptions(given, 'from()'), steps, sink),
    explain(steps) {
      const config = resolveOptions(given, 'from()');
      return explainPlan(createPlan(steps, undefined, config), config);
    },
  };
  return new Pipeline(runner);
}
