import { SHARE_ENV, Worker } from 'node:worker_threads';
import { debug } from '../../host/debug.js';
import { BUNDLING_FIX, explainFailedStart, type Obstacle } from '../../host/obstacle.js';
import { findPackageFile } from '../../host/package-files.js';
import { dropPrintedWhenUnwritable } from './printed-output.js';

/** Long enough that runs in a row share their threads. */
const IDLE_MS = 1000;
/** V8's default lets each thread's garbage grow to several times this, for little gain in speed. */
const YOUNG_GENERATION_MB = 12;
const NO_ENTRY: Obstacle = {
  problem: 'A worker thread cannot start, since seamline has been bundled without its file seamline-worker.js.',
  fix: BUNDLING_FIX,
};

const idle = new Map<Worker, NodeJS.Timeout>();
let leased = 0;

/** How many threads runs are using now. */
export function leasedThreads(): number {
  return leased;
}

export function idleThreads(): number {
  return idle.size;
}

/** Gives a thread to one run alone, so that no other run is harmed if it dies or is stopped. */
export function leaseWorker(): Worker | Obstacle {
  const [waiting] = idle.keys();
  const worker = waiting ?? tryToStartWorker();
  if ('problem' in worker) {
    debug(`threads: refused: ${worker.problem}`);
    return worker;
  }
  debug(`threads: ${waiting ? 'reused' : 'started'} worker ${worker.threadId}`);
  leased++;
  endIdling(worker);
  worker.ref();
  return worker;
}

export function returnWorker(worker: Worker): void {
  leased--;
  worker.unref();
  idle.set(worker, setTimeout(retire, IDLE_MS, worker).unref());
}

export async function discardWorker(worker: Worker): Promise<void> {
  leased--;
  await worker.terminate();
}

function endIdling(worker: Worker): void {
  clearTimeout(idle.get(worker));
  idle.delete(worker);
}

function retire(worker: Worker): void {
  endIdling(worker);
  worker.terminate();
}

function tryToStartWorker(): Worker | Obstacle {
  try {
    const entry = findPackageFile('seamline-worker');
    return entry ? startWorker(entry) : NO_ENTRY;
  } catch (thrown) {
    return explainFailedStart(thrown);
  }
}

function startWorker(entry: URL): Worker {
  // As a file, a worker would refuse the --input-type that it inherits from a script run with -e.
  // Deno has no such flag, and would ask for leave to read the environment.
  const flags = process.versions.deno ? [] : [...process.execArgv, process.env.NODE_OPTIONS ?? ''];
  const isEvaluated = flags.some((flag) => flag.includes('--input-type'));
  const worker = new Worker(isEvaluated ? `import(${JSON.stringify(entry.href)})` : entry, {
    eval: isEvaluated,
    env: SHARE_ENV,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  dropPrintedWhenUnwritable(worker);
  // A run listens for its own worker's errors. This listener is for a worker that fails while it is idle.
  worker.on('error', () => {}).on('exit', () => endIdling(worker));
  return worker;
}
