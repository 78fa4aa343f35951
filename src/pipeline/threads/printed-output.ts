import type { Readable } from 'node:stream';
import type { Worker } from 'node:worker_threads';

const STREAMS = ['stdout', 'stderr'] as const;

let workerOutputs: WeakSet<Readable> | undefined;

/** A worker calls this, since its output waits until the calling thread asks, and is lost if the process ends first. */
export async function flushPrinted(): Promise<void> {
  for (const name of STREAMS) {
    if (process[name].writableLength > 0) await new Promise((flushed) => process[name].write('', flushed));
  }
}

/** Keeps a worker's output flowing if the process's own fails. Node would stop reading it, and no flush would end. */
export function dropPrintedWhenUnwritable(worker: Worker): void {
  if (!workerOutputs) {
    workerOutputs = new WeakSet();
    for (const name of STREAMS) process[name].on('unpipe', (source) => workerOutputs?.has(source) && source.resume());
  }
  for (const name of STREAMS) workerOutputs.add(worker[name]);
}
