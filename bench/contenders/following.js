// Each is one follower in a process of its own. The files are changed by another, so that only following is measured.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { from } from '../../dist/index.js';

const HOST = fileURLToPath(new URL('../harness/log-host.js', import.meta.url));
/** After this, a file's time is old enough that the follower has taken its second look. */
const SETTLE_MS = 3000;
const IDLE_MS = 15_000;
const PATIENCE_MS = 120_000;

async function act(...args) {
  const [code] = await once(spawn(process.execPath, [HOST, ...args], { stdio: 'inherit' }), 'close');
  if (code !== 0) throw new Error(`${args[0]} failed`);
}

/** Follows the logs in a directory. Each line starts with its log's name and its number in that log. */
function follow(directory, onLine = () => {}) {
  const controller = new AbortController();
  const counts = new Map();
  const answer = { inOrder: 0, outOfOrder: 0, warnings: 0 };
  const onWarning = () => answer.warnings++;
  const options = { follow: true, checkpoint: `${directory}.state`, signal: controller.signal, onWarning };
  const running = from(join(directory, '*.log'), options)
    .text()
    .forEach((line) => {
      const [name, number, writtenAt] = line.split(' ');
      answer[Number(number) === (counts.get(name) ?? 0) + 1 ? 'inOrder' : 'outOfOrder']++;
      counts.set(name, Number(number));
      return onLine(Number(writtenAt));
    })
    .catch((error) => (error.name === 'AbortError' ? undefined : Promise.reject(error)));
  return {
    /** Resolves to the seconds that it took. */
    async reach(count) {
      const startedAt = performance.now();
      while (answer.inOrder + answer.outOfOrder < count && performance.now() - startedAt < PATIENCE_MS) await sleep(5);
      return (performance.now() - startedAt) / 1000;
    },
    async stop() {
      controller.abort();
      await running;
      return answer;
    },
  };
}

async function measureIdlePercent() {
  const [startedAt, cpu] = [performance.now(), process.cpuUsage()];
  await sleep(IDLE_MS);
  const { user, system } = process.cpuUsage(cpu);
  return (user + system) / 10 / (performance.now() - startedAt);
}

export async function rotatedWhileBusy(directory, logs, lines) {
  await act('create', directory, logs, lines);
  let busy;
  const run = follow(directory, () => busy);
  await run.reach(logs * lines);
  busy = act('rotate', directory, logs, lines);
  await busy;
  const seconds = await run.reach(3 * logs * lines);
  // Long enough for a line that comes twice to show.
  await sleep(SETTLE_MS);
  return { answer: await run.stop(), seconds };
}

export async function besideBusyFile(directory, logs, lines) {
  await act('create', directory, logs, lines);
  const run = follow(directory);
  await run.reach(logs * lines);
  const noise = act('disturb', directory, SETTLE_MS + IDLE_MS);
  await sleep(SETTLE_MS);
  const idlePercent = await measureIdlePercent();
  await noise;
  return { answer: await run.stop(), idlePercent };
}

export async function manyLogs(directory, logs, lines, appends) {
  await act('create', directory, logs, lines);
  const delays = [];
  const run = follow(directory, (writtenAt) => void (writtenAt > 0 && delays.push(Date.now() - writtenAt)));
  const seconds = await run.reach(logs * lines);
  await sleep(SETTLE_MS);
  const idlePercent = await measureIdlePercent();
  await act('append', directory, logs, lines, appends);
  await run.reach(logs * lines + Number(appends));
  const p99Ms = delays.sort((a, b) => a - b)[Math.floor(delays.length * 0.99)];
  return { answer: await run.stop(), seconds, idlePercent, p99Ms };
}
