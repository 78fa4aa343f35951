import { appendFileSync, truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFailed, test } from 'vitest';
import { numbered, scratch } from '../support/files.js';
import { afterClockTick, catchUp, follow, rotate } from '../support/following.js';
import { propertyOptions, seededRandom } from '../support/runs.js';

const { seed: firstSeed, numRuns } = propertyOptions(10);
const STEPS = 30;

test.each(numbered(numRuns, (number) => firstSeed + number))(
  'random appends, rotations, truncations and restarts deliver each line once, in order (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const pick = (...choices) => choices[Math.floor(random() * choices.length)];
    const { path, write } = scratch();
    const log = write('app.log', '');
    const input = path(seed % 2 ? 'app.log' : 'app.log*');
    const options = { checkpoint: path('state'), follow: { pollMs: 2 }, chunkSize: pick(64, 4096) };
    await catchUp(input, options.checkpoint);

    /** The lines written whole, less those that finished runs have delivered. */
    const owed = [];
    const history = [];
    onTestFailed(() => console.error(`Steps of seed ${seed}: ${history.join(', ')}`));
    let written = 0;
    let torn: string | undefined;
    let run: ReturnType<typeof follow> | undefined;
    const nextLine = () => `${++written} ${'x'.repeat(pick(0, 10, 700))}.`;
    const appendLines = (count) => {
      const lines = numbered(count, nextLine);
      appendFileSync(log, (torn ? `${torn.slice(2)}\n` : '') + lines.map((line) => `${line}\n`).join(''));
      owed.push(...(torn ? [torn] : []), ...lines);
      torn = undefined;
    };
    const stop = async () => {
      await run?.stop();
      expect(run?.records ?? []).toEqual(owed.splice(0, run?.records.length ?? 0));
      run = undefined;
    };
    const steps = {
      append: () => appendLines(pick(1, 2, 8)),
      tear() {
        appendLines(0);
        torn = nextLine();
        appendFileSync(log, torn.slice(0, 2));
      },
      rotate() {
        appendLines(0);
        const way = { mode: pick('create', 'copytruncate'), compress: pick(false, true) };
        history.push(JSON.stringify(way));
        rotate(log, way);
      },
      // With no copy, only lines that have been read can be expected.
      async truncate() {
        appendLines(0);
        run ??= follow(input, options);
        await run.sees(owed);
        truncateSync(log);
      },
      stop,
      start() {
        run ??= follow(input, options);
      },
      pause: () => sleep(pick(1, 3, 10)),
    };
    for (let step = 0; step < STEPS; step++) {
      const name = pick('append', 'append', 'rotate', 'start', ...Object.keys(steps));
      // Unseen generations are told from old ones by their times.
      if (name === 'rotate' || name === 'truncate') await afterClockTick(log);
      await steps[name]();
      history.push(`${name} ${written}`);
      if (name === 'rotate' || name === 'truncate') await afterClockTick(log);
    }
    appendLines(1);
    await stop();
    expect(await catchUp(input, options.checkpoint, { onWarning() {} })).toEqual(owed);
  },
);
