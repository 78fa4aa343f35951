// Each of these measures something other than its own run time, and returns it beside its answer.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from '../../dist/index.js';
import { allLines } from './jobs.js';

const ways = await import('./seamline.js');

export async function stalledConsumer(file) {
  const iterator = from(file, { workers: 2 }).apply(allLines)[Symbol.asyncIterator]();
  const { value } = await iterator.next();
  await sleep(3000);
  await iterator.return();
  return value.line.includes('id=0 ');
}

/** At 1000 lines in 10 ms, the sink is about a hundred times slower than the reading. */
export async function slowSink(file, checkpoint) {
  let lines = 0;
  const load = (batch) => {
    lines += batch.length;
    return sleep(10);
  };
  await from(file, { checkpoint }).apply(allLines).take(500_000).toBatches(load);
  return lines;
}

export async function longestHold(file, way, ...args) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await sleep(10);
  const answer = await ways[way](file, ...args);
  await sleep(10);
  return { answer, holdMs: delay.max / 1e6 };
}

export async function takeFive(file) {
  const bytesRead = () => Number(/rchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]);
  const before = bytesRead();
  const lines = [...(await from(file).take(5).toArray()), ...(await from(file).contains('ERROR').take(5).toArray())];
  return { answer: lines.length, mib: (bytesRead() - before) / 2 ** 20 };
}

export async function following(file, count) {
  writeFileSync(file, '');
  const delays = [];
  const controller = new AbortController();
  const run = from(file, { follow: true, checkpoint: `${file}.state`, signal: controller.signal })
    .text()
    .forEach((line) => delays.push(performance.now() - Number(line)));
  await sleep(500);
  for (let line = 0; line < Number(count); line++) {
    appendFileSync(file, `${performance.now()}\n`);
    await sleep((line * 7) % 23);
  }
  await sleep(3000);
  const [startedAt, cpu] = [performance.now(), process.cpuUsage()];
  await sleep(15_000);
  const { user, system } = process.cpuUsage(cpu);
  const idlePercent = (user + system) / 10 / (performance.now() - startedAt);
  controller.abort();
  await run.catch((error) => (error.name === 'AbortError' ? undefined : Promise.reject(error)));
  return { answer: delays.length, p99Ms: delays.sort((a, b) => a - b)[Math.floor(delays.length * 0.99)], idlePercent };
}

export async function startsThread(file) {
  let threads = 0;
  process.on('worker', () => threads++);
  const answer = (await ways.contains(file)) + (await ways.job(file));
  await sleep(10);
  return { answer, threads };
}
