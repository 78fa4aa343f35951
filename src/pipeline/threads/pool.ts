import { SHARE_ENV, Worker } from 'node:worker_threads';
import { BUNDLING_FIX, explainFailedStart, type Obstacle } from '../host/obstacle.js';
import { findPackageFile } from '../host/package-files.js';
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
/** These are CommonJS, which starts sooner than an ES module. A job would load the package into one a second time. */
const quickWorkers = new WeakSet<Worker>();
let leased = 0;

/** How many threads runs are using now. */
export function leasedThreads(): number {
  return leased;
}

export function idleThreads(): number {
  return idle.size;
}

/** A thread for one run alone, so that its death or its cancelling touches no other run. */
export function leaseWorker(importsCode: boolean): Worker | Obstacle {
  const threads = [...idle.keys()];
  const waiting = threads.find((thread) => !importsCode || !quickWorkers.has(thread));
  // One that does not suit makes room for the new one.
  if (!waiting && threads.length > 0) retire(threads[0]);
  const worker = waiting ?? tryToStartWorker(importsCode);
  if ('problem' in worker) return worker;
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

function tryToStartWorker(importsCode: boolean): Worker | Obstacle {
  try {
    const quickEntry = importsCode ? undefined : findPackageFile('seamline-quick-worker');
    const entry = quickEntry ?? findPackageFile('seamline-worker');
    if (!entry) return NO_ENTRY;
    const worker = startWorker(entry);
    if (quickEntry) quickWorkers.add(worker);
    return worker;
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
  // A run hears of its own worker's failure; this is for one that fails while idle.
  worker.on('error', () => {}).on('exit', () => endIdling(worker));
  return worker;
}
