import { Refusal } from '../errors/fault.js';
import { type CheckpointState, START_AGAIN } from './format.js';

/** Throws a `Refusal` where a checkpoint holds the progress of another job. */
export function refuseForeign(earlier: CheckpointState, sources: string[], target: string | undefined): void {
  const known = new Set([...earlier.sources, ...earlier.inputs.map((entry) => entry.path)]);
  const hasProgress = earlier.inputs.some((entry) => entry.offset > 0);
  // A pattern may have been widened or narrowed; the inputs that it matches are still known by their content.
  const isRelated = sources.some((source) => known.has(source) || matchesAny(source, known));
  if (hasProgress && !isRelated) {
    throw new Refusal(
      'ERR_CHECKPOINT',
      `The checkpoint belongs to a run over other input (${earlier.sources[0]}). ${START_AGAIN}`,
    );
  }
  if (earlier.output?.path === target || (!hasProgress && !earlier.output?.files.length)) return;
  const written = earlier.output ? `that wrote to ${earlier.output.path}` : 'with another kind of sink';
  throw new Refusal('ERR_CHECKPOINT', `The checkpoint belongs to a run ${written}. ${START_AGAIN}`);
}

/** Whether a path lies between the fixed start and the fixed end of a glob. */
function matchesAny(pattern: string, paths: Set<string>): boolean {
  const parts = pattern.split(/\*+|\?|\[.*\]|\{.*\}/);
  return (
    parts.length > 1 && [...paths].some((path) => path.startsWith(parts[0]) && path.endsWith(parts.at(-1) as string))
  );
}
