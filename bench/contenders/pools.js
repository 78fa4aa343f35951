import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

const task = new URL('./pool-task.js', import.meta.url);

export async function bare() {
  const workers = [new Worker(task, { workerData: 'bare' }), new Worker(task, { workerData: 'bare' })];
  const answers = await Promise.all(workers.map((worker) => once(worker, 'message')));
  return answers.flat();
}

async function runTwo(Pool) {
  const pool = new Pool({ filename: task.href, minThreads: 2, maxThreads: 2 });
  return Promise.all([pool.run(), pool.run()]).finally(() => pool.destroy());
}

export const tinypool = async () => runTwo((await import('tinypool')).default);
export const piscina = async () => runTwo((await import('piscina')).default);
