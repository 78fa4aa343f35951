import { messageOf } from '../errors/printable.js';

/** What keeps a thread from starting, or from loading a job, in whole sentences. */
export interface Obstacle {
  problem: string;
  fix: string;
  cause?: unknown;
}

export const BUNDLING_FIX =
  "Keep seamline and the modules of its jobs out of the bundle, as seamline's docs/deploying.md shows.";

/** Why a thread could not be started, or died as it started. */
export function explainFailedStart(thrown: unknown): Obstacle {
  const problem = `A worker thread cannot start: ${messageOf(thrown).replace(/\.$/, '')}.`;
  const isDenied = (thrown as NodeJS.ErrnoException | undefined)?.code === 'ERR_ACCESS_DENIED';
  const fix = isDenied
    ? "Start Node with --allow-worker, and let it read seamline's files."
    : "Check the process's limits on threads and memory, and what it preloads with --import or --require.";
  return { problem, fix, cause: thrown };
}
