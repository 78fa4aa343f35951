import type { Role } from '../../chain/definition.js';
import { definitionOf } from '../../transforms/index.js';
import { isJob, type Step } from '../builder/steps.js';

/** Makes two steps of each stage that sees the whole stream, but can do most of its work range by range. */
export function splitStages(steps: readonly Step[]): Step[] {
  return steps.flatMap((step) =>
    !isJob(step) && definitionOf(step).splits ? [inRole(step, 'range'), inRole(step, 'merge')] : [step],
  );
}

/** Makes one step again of halves that have both come to stand after the merge. */
export function rejoinStages(tail: readonly Step[]): Step[] {
  return tail.flatMap((step, index) => {
    if (roleOf(step) === 'range') return [];
    return index > 0 && roleOf(step) === 'merge' ? [inRole(step, undefined)] : [step];
  });
}

function roleOf(step: Step): Role | undefined {
  return 'role' in step ? step.role : undefined;
}

function inRole(step: Step, role: Role | undefined): Step {
  return { ...step, role } as Step;
}
