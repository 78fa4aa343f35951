import type { Input } from '../sources/list-inputs.js';
import { run } from './execution/run.js';
import { type Options, resolveOptions } from './options.js';
import { Pipeline } from './pipeline.js';
import { explainPlan } from './planning/explain.js';
import { createPlan } from './planning/plan.js';

/** The records of an input, each a Buffer slice without its terminator. */
export function from(input: Input, options: Options = {}): Pipeline<Buffer> {
  // A pipeline is immutable, also if the caller goes on to change these.
  const inputs = Array.isArray(input) ? [...input] : input;
  const given = typeof options === 'object' && options !== null ? { ...options } : options;
  return new Pipeline({
    run: async (steps, sink) => run(inputs, resolveOptions(given, 'from()'), steps, sink),
    explain(steps) {
      const config = resolveOptions(given, 'from()');
      return explainPlan(createPlan(steps, undefined, config), config);
    },
  });
}
