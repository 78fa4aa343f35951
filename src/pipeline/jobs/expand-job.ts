import { blameFatally } from '../../chain/operator.js';
import { toError } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { type Stage, stageName, traitsOf } from '../../transforms/index.js';
import { Pipeline } from '../builder/pipeline.js';
import type { JobStep, Runner } from '../builder/steps.js';
import { checkStage, isJob } from '../builder/steps.js';

const refuseSink = (): never => {
  throw new TypeError('A parallel job adds stages and returns the pipeline. Call its sink after apply().');
};
const INSIDE_JOB: Runner = { run: refuseSink, fork: refuseSink, explain: refuseSink };

/** Calls a job to get its stages. That is done for each range, so that its closures never depend on the scheduling. */
export function expandJob({ job, params }: Pick<JobStep, 'job' | 'params'>): Stage[] {
  let result: unknown;
  try {
    result = job(new Pipeline(INSIDE_JOB) as never, params as never);
  } catch (thrown) {
    throw toError(blameFatally('The parallel job', thrown), undefined);
  }
  if (result instanceof Promise) {
    result.catch(() => {});
    refuseSink();
  }
  if (!(result instanceof Pipeline))
    throw new TypeError(`A parallel job must return a pipeline, but returned ${quoted(result)}.`);
  if (result.runner !== INSIDE_JOB)
    throw new TypeError('A parallel job must add to the pipeline that it is given, and not call from().');
  return result.steps.flatMap((step) => {
    if (isJob(step)) return expandJob(step);
    checkStage(step);
    if (traitsOf(step).state === 'stream') {
      throw new TypeError(
        `${stageName(step)} needs the whole stream, but a parallel job sees one range. Move it after apply().`,
      );
    }
    return [step];
  });
}
