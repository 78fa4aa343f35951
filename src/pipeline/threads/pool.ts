import { SHARE_ENV, Worker } from 'node:worker_threads';
import { dropPrintedWhenUnwritable } from './printed-output.js';

/** Long enough that runs in a row share their threads. */
const IDLE_MS = 1000;
/** V8's default lets each thread's garbage grow to several times this, for little gain in speed. */
const YOUNG_GENERATION_MB = 12;
/** The build puts the worker's entry beside every other file. */
const ENTRY = new URL('./worker.js', import.meta.url);

const idle = new Map<Worker, NodeJS.Timeout>();
let leased = 0;

/** How many threads runs are using now. */
export function leasedThreads(): number {
  return leased;
}

/** A thread for one run alone, so that its death or its cancelling touches no other run. */
export function leaseWorker(): Worker {
  const [waiting] = idle.keys();
  const worker = waiting ?? startWorker();
  leased++;
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  worker.ref();
  return worker;
}

export function returnWorker(worker: Worker): void {
  leased--;
  worker.unref();
  const retire = (): void => {
    idle.delete(worker);
    worker.terminate();
  };
  idle.set(worker, setTimeout(retire, IDLE_MS).unref());
}

export async function discardWorker(worker: Worker): Promise<void> {
  leased--;
  await worker.terminate();
}

function startWorker(): Worker {
  // As a file, a worker would refuse the --input-type that it inherits from a program run with -e.
  const isEvaluated = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((flag) =>
    flag.includes('--input-type'),
  );
  const worker = new Worker(isEvaluated ? `import(${JSON.stringify(ENTRY.href)})` : ENTRY, {
    eval: isEvaluated,
    env: SHARE_ENV,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  dropPrintedWhenUnwritable(worker);
  // A run hears of its own worker's failure; this is for one that fails while idle.
  worker
    .on('error', () => {})
    .on('exit', () => {
      clearTimeout(idle.get(worker));
      idle.delete(worker);
    });
  return worker;
}
