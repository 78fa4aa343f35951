import { type Stage, stageName } from '../../transforms/index.js';
import type { Step } from '../builder/steps.js';
import { isJob } from '../builder/steps.js';
import type { Config } from '../config/options.js';
import { expandJob } from '../jobs/expand-job.js';
import type { Plan } from './plan.js';
import { expands } from './plan.js';

/** A plan as text, one line for each place where work is done. */
export function explainPlan({ head, perRange, tail }: Plan, config: Config): string {
  const sections: [string, Step[]][] = [
    [`per range, ${describeThreads(config)}`, head],
    ['per range, on the calling thread', perRange],
    [`once, ${config.isOrdered ? 'in file order' : 'as ranges are ready'}, on the calling thread`, tail],
  ];
  const lines = sections.filter(([, steps]) => steps.length > 0).map(([place, steps]) => `${place}: ${list(steps)}`);
  const movable = tail.length > 0 && tail.every(expands);
  const note = `a sink that counts, aggregates or writes takes these along, per range, ${describeThreads(config)}`;
  return ['read in ranges, and split into records', ...lines, ...(movable && perRange.length === 0 ? [note] : [])].join(
    '\n',
  );
}

function describeThreads({ executor, workers }: Config): string {
  if (executor) return "on the executor's workers";
  if (workers === 'auto') return 'on workers where the input is large enough';
  return workers === 0 ? 'on the calling thread' : `on ${workers} worker${workers === 1 ? '' : 's'}`;
}

function list(steps: readonly (Step | Stage)[]): string {
  return steps
    .map((step) => (isJob(step) ? `apply(parallel job: ${list(expandJob(step))})` : stageName(step)))
    .join(' → ');
}
