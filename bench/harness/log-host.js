// Does to a directory of logs what the programs on a host do: node log-host.js ACTION DIRECTORY [NUMBER...]
import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

const WRITE_INTERVAL_MS = 10;
const [action, directory, ...numbers] = process.argv.slice(2);
const pathOf = (log) => join(directory, `service${log}.log`);

function write(log, after, count, writtenAt = 0) {
  const line = (_, index) => `${log} ${after + index + 1} ${writtenAt} GET /orders/${index} was answered with 200\n`;
  appendFileSync(pathOf(log), Array.from({ length: count }, line).join(''));
}

const actions = {
  create(logs, lines) {
    mkdirSync(directory);
    for (let log = 0; log < logs; log++) write(log, 0, lines);
  },
  /** The steps of logrotate with `create` and `compress`, with lines written before and after. */
  rotate(logs, lines) {
    for (let log = 0; log < logs; log++) write(log, lines, lines);
    for (let log = 0; log < logs; log++) {
      const rotated = `${pathOf(log)}.1`;
      renameSync(pathOf(log), rotated);
      writeFileSync(pathOf(log), '');
      const { atimeMs, mtimeMs } = statSync(rotated);
      writeFileSync(`${rotated}.gz`, gzipSync(readFileSync(rotated)));
      utimesSync(`${rotated}.gz`, atimeMs / 1000, mtimeMs / 1000);
      rmSync(rotated);
    }
    for (let log = 0; log < logs; log++) write(log, 2 * lines, lines);
  },
  async disturb(durationMs) {
    const timer = setInterval(() => appendFileSync(join(directory, 'metrics.dat'), 'sample\n'), WRITE_INTERVAL_MS);
    await sleep(durationMs);
    clearInterval(timer);
  },
  /** One line to each of `count` logs, from all over the list. */
  async append(logs, lines, count) {
    for (let index = 0; index < count; index++) {
      write(Math.floor((index * logs) / count), lines, 1, Date.now());
      await sleep(WRITE_INTERVAL_MS);
    }
  },
};

await actions[action](...numbers.map(Number));
