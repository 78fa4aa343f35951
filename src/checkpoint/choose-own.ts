import { Refusal } from '../errors/fault.js';
import { type CheckpointState, START_AGAIN } from './format.js';
import { restatePaths } from './restate-paths.js';

/** The reading of a checkpoint that fits this run, with its paths as this run writes them. Throws a `Refusal` if it is another job's. */
export function chooseOwn(
  readings: CheckpointState[],
  sources: string[],
  target: string | undefined,
): CheckpointState | undefined {
  let firstReason: string | undefined;
  for (const reading of readings) {
    const earlier = restatePaths(reading, sources, target);
    const reason = describeOtherJob(earlier, sources, target);
    if (!reason) return earlier;
    firstReason ??= reason;
  }
  if (firstReason)
    throw new Refusal('ERR_CHECKPOINT', `The checkpoint belongs to a run ${firstReason}. ${START_AGAIN}`);
  return undefined;
}

/** Whether one of some absolute paths is the source, or lies between its fixed start and its fixed end if it is a glob. */
export function mayMatchAny(source: string, paths: Set<string>): boolean {
  if (paths.has(source)) return true;
  const parts = source.split(/\*+|\?|\[.*\]|\{.*\}/);
  return (
    parts.length > 1 && [...paths].some((path) => path.startsWith(parts[0]) && path.endsWith(parts.at(-1) as string))
  );
}

function describeOtherJob(earlier: CheckpointState, sources: string[], target: string | undefined): string | undefined {
  const known = new Set([...earlier.sources, ...earlier.inputs.map((entry) => entry.path)]);
  const hasProgress = earlier.inputs.some((entry) => entry.offset > 0);
  // A pattern may have been widened or narrowed; the inputs that it matches are still known by their content.
  if (hasProgress && !sources.some((source) => mayMatchAny(source, known)))
    return `over other input (${earlier.sources[0]})`;
  if (earlier.output?.path === target || (!hasProgress && !earlier.output?.files.length)) return undefined;
  return earlier.output ? `that wrote to ${earlier.output.path}` : 'with another kind of sink';
}
