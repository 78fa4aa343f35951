import { readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFailed, test } from 'vitest';
import { numbered, scratch } from '../support/files.js';
import { append, catchUpWarned, createStall, follow, gzipBeside, pointLink, rotate } from '../support/following.js';
import { propertyOptions, seededRandom } from '../support/runs.js';
import { onEachStat } from '../support/stat-hook.js';

const { seed: firstSeed, numRuns } = propertyOptions(2);
const STEPS = 60;
/** More than are kept open. */
const QUIET_LOGS = 130;
/** Unseen generations are told from old ones by their times, and the file clock is coarse. */
const CLOCK_TICK_MS = 15;

/** The inode of a file that the follower has open cannot go to another. */
function isOpen(file) {
  const { dev, ino } = statSync(file);
  return readdirSync('/dev/fd').some((descriptor) => {
    const stats = statSync(`/dev/fd/${descriptor}`, { throwIfNoEntry: false });
    return stats?.ino === ino && stats.dev === dev;
  });
}

/**
 * A system need not reuse inodes, so here a removed file is kept aside and renamed into place. It is then given the
 * times of a new file, as a reused inode is: either a new birth, or none on a host that records none.
 */
function createInodePool(path, recordsBirths) {
  const freed = [];
  /** When each inode was reused, by its number and true birth. */
  const reuses = new Map<string, number[]>();
  let serial = 0;
  let trueBirthMs = 0;
  onEachStat((stats) => {
    trueBirthMs = stats.birthtimeMs;
    // The answer to a `stat` can arrive after a reuse that came later.
    const reusedAt = reuses.get(`${stats.ino}:${trueBirthMs}`)?.findLast((time) => time <= stats.ctimeMs);
    stats.birthtimeMs = recordsBirths ? (reusedAt ?? trueBirthMs) : 0;
  });
  return {
    remove(file) {
      const aside = path(`freed-${++serial}`);
      renameSync(file, aside);
      if (isOpen(aside)) rmSync(aside);
      else freed.push(aside);
    },
    create(file) {
      const aside = freed.pop();
      writeFileSync(aside ?? file, '');
      if (!aside) return;
      const { ino, ctimeMs } = statSync(aside);
      const key = `${ino}:${trueBirthMs}`;
      reuses.set(key, [...(reuses.get(key) ?? []), ctimeMs]);
      renameSync(aside, file);
    },
  };
}

/** The logs of a host. Each kind rotates as some program does. */
function createHost(pick, recordsBirths) {
  const { path, write } = scratch();
  const { create, remove } = createInodePool(path, recordsBirths);
  let serial = 0;
  const compress = (file) => {
    gzipBeside(file);
    pick(rmSync, remove)(file);
  };
  const kinds = {
    logrotate(name) {
      const file = write(`logs/${name}.log`, '');
      return {
        file,
        rotate() {
          const mode = pick('create', 'copytruncate');
          rotate(file, { mode });
          if (mode === 'create') {
            rmSync(file);
            create(file);
          }
          if (pick(true, false)) compress(`${file}.1`);
        },
      };
    },
    container(name) {
      const file = write(`pods/${name}/0.log`, '');
      pointLink(path(`logs/${name}.log`), `../pods/${name}/0.log`);
      let previous: string | undefined;
      return {
        file,
        rotate() {
          if (previous) compress(previous);
          previous = `${file}.20260101-${100_000 + ++serial}`;
          renameSync(file, previous);
          create(file);
        },
      };
    },
    dated(name) {
      const log = { file: '', rotate: () => repoint(log.file) };
      const repoint = (previous) => {
        log.file = write(`dated/${name}-2026-01-01-${100_000 + ++serial}.log`, '');
        pointLink(path(`logs/${name}.log`), log.file);
        if (previous && pick(true, false)) compress(previous);
      };
      log.rotate();
      return log;
    },
  };
  for (const number of numbered(QUIET_LOGS, Number)) write(`logs/m${number}.log`, `m${number} 1\n`);
  return { path, kinds };
}

function groupByLog(lines) {
  const groups = {};
  for (const line of lines) {
    const [name, number] = line.split(' ');
    groups[name] = [...(groups[name] ?? []), Number(number)];
  }
  return groups;
}

test.each(numbered(numRuns, (number) => firstSeed + number))(
  'links, many files, reused inodes, a stalled sink and restarts leave each log whole and in order (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const pick = (...choices) => choices[Math.floor(random() * choices.length)];
    const { path, kinds } = createHost(pick, seed % 4 < 2);
    const input = path(seed % 2 ? 'logs/*.log' : 'logs/*.log*');
    const stall = createStall();
    const options = {
      checkpoint: path('state'),
      follow: { pollMs: 5 },
      chunkSize: pick(64, 4096),
      concurrency: 1,
      onRecord: stall.onRecord,
    };
    const written = numbered(QUIET_LOGS, (number) => `m${number} 1`);
    const logs = [];
    // Some sort before the quiet logs and some after, so that some start open and some closed.
    const addLog = (kind) => {
      const name = `${pick('a', 'z')}${kind}${logs.length}`;
      logs.push(Object.assign(kinds[kind](name), { name, count: 0 }));
    };
    for (const kind of [...Object.keys(kinds), 'logrotate']) addLog(kind);
    const { records, warnings } = await catchUpWarned(input, options.checkpoint);

    const history = [];
    onTestFailed(() => console.error(`Steps of seed ${seed}: ${history.join(', ')}`));
    let run: ReturnType<typeof follow> | undefined;
    const appendLines = (log) => {
      const lines = numbered(pick(1, 2, 8), () => `${log.name} ${++log.count} ${'x'.repeat(pick(0, 10, 700))}`);
      append(log.file, ...lines);
      written.push(...lines);
    };
    const stop = async () => {
      stall.end();
      await sleep(1);
      await run?.stop();
      records.push(...(run?.records ?? []));
      warnings.push(...(run?.warnings ?? []));
      run = undefined;
    };
    const steps = {
      append: () => appendLines(pick(...logs)),
      async rotate() {
        await sleep(CLOCK_TICK_MS);
        for (const log of new Set([pick(...logs), pick(...logs), pick(...logs)])) {
          if (pick(true, true, false)) appendLines(log);
          log.rotate();
          history.push(`(${log.name} at ${log.count})`);
        }
        await sleep(CLOCK_TICK_MS);
      },
      addLog: () => addLog(pick('logrotate', 'container')),
      stall: stall.begin,
      resume: stall.end,
      stop,
      async start() {
        if (run) return;
        run = follow(input, options);
        await sleep(pick(0, 150));
      },
      pause: () => sleep(pick(1, 10, 40)),
    };
    for (let step = 0; step < STEPS; step++) {
      const name = pick('append', 'append', 'rotate', 'rotate', 'start', 'start', ...Object.keys(steps));
      history.push(name);
      await steps[name]();
    }
    await stop();
    const last = await catchUpWarned(input, options.checkpoint);
    expect(groupByLog([...records, ...last.records])).toEqual(groupByLog(written));
    expect([...warnings, ...last.warnings]).toEqual([]);
  },
);
