import { setImmediate as turn } from 'node:timers/promises';
import { from, fromValues } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files.js';
import { CUTS, outcome, propertyOptions, rejection, seededRandom, until } from '../support/runs.js';

const SLOTS = 4;
const LOOK_AHEAD = 32 * SLOTS;
const NUMBERS = numbered(400, (number) => number);

/** Calls that settle only when the test says so. */
function heldCalls(toResult = (number) => number) {
  const pending = new Map();
  const calls = { started: 0, pending };
  calls.fn = (number) =>
    new Promise((resolve, reject) => {
      calls.started++;
      pending.set(number, (error) => (error ? reject(error) : resolve(toResult(number))));
    });
  calls.settle = async (number, error) => {
    const finish = pending.get(number);
    pending.delete(number);
    finish(error);
    await turns();
  };
  return calls;
}

async function turns() {
  for (let count = 0; count < 4; count++) await turn();
}

describe.each([
  ['map', (number) => number],
  ['filter', () => true],
  ['flatMap', (number) => [number]],
])('%s', (stage, toResult) => {
  test('keeps its slots full behind a slow call, up to a bound, and in order', async () => {
    const calls = heldCalls(toResult);
    const result = fromValues(NUMBERS)[stage](calls.fn, { concurrency: SLOTS }).toArray();
    await until(() => calls.started === SLOTS);
    for (let number = 2; number <= LOOK_AHEAD; number++) {
      expect(calls.pending.size).toBe(Math.min(SLOTS, LOOK_AHEAD - number + 2));
      await calls.settle(number);
    }
    expect(calls.started).toBe(LOOK_AHEAD);
    while (calls.pending.size > 0) {
      expect(calls.pending.size).toBeLessThanOrEqual(SLOTS);
      await calls.settle(Math.max(...calls.pending.keys()));
    }
    expect(await result).toEqual(NUMBERS);
  });
});

test('does not run ahead of a slow sink', async () => {
  let started = 0;
  await fromValues(NUMBERS)
    .map(async (number) => (started = number), { concurrency: SLOTS })
    .forEach(async (number) => {
      await turns();
      expect(started - number).toBeLessThan(SLOTS);
    });
});

test('stops looking ahead at a failure that will end the run, and delivers what came before it', async () => {
  const calls = heldCalls();
  const result = outcome(fromValues(NUMBERS).map(calls.fn, { concurrency: SLOTS }));
  await until(() => calls.started === SLOTS);
  await calls.settle(3, new Error('boom'));
  await calls.settle(2);
  expect(calls.started).toBe(SLOTS);
  await calls.settle(1);
  expect(await result).toMatchObject({ records: [1, 2], error: { code: 'ERR_STAGE', line: 3 } });
});

test('starts no call after take() or an abort has ended the run', async () => {
  const taken = heldCalls();
  const first = fromValues(NUMBERS).map(taken.fn, { concurrency: SLOTS }).take(1).toArray();
  await until(() => taken.started === SLOTS);
  await taken.settle(1);
  expect(await first).toEqual([1]);
  expect(taken.started).toBe(SLOTS);

  const aborted = heldCalls();
  const controller = new AbortController();
  const failure = rejection(
    fromValues(NUMBERS, { signal: controller.signal }).map(aborted.fn, { concurrency: SLOTS }).count(),
  );
  await until(() => aborted.started === SLOTS);
  controller.abort();
  await aborted.settle(2);
  expect(await failure).toMatchObject({ name: 'AbortError' });
  expect(aborted.started).toBe(SLOTS);
});

test.each(CUTS)('values and errors are those of one call at a time, with %j', async (cuts) => {
  const { seed, numRuns } = propertyOptions(4);
  const random = seededRandom(seed);
  for (let run = 0; run < numRuns; run++) {
    const file = fileOf(joined(numbered(120, (number) => (random() < 0.05 ? '{' : number))));
    const waits = numbered(121, () => (random() < 0.05 ? 60 : Math.floor(random() * 3)));
    const maxErrors = Math.floor(random() * 25);
    const read = async (concurrency) => {
      const lines = [];
      let pending = 0;
      const call = async (number) => {
        expect(++pending).toBeLessThanOrEqual(concurrency);
        for (let count = 0; count < waits[number]; count++) await turn();
        pending--;
        if (number % 13 === 0) throw new Error('boom');
        return number;
      };
      const options = { ...cuts, maxErrors, onError: ({ line }) => lines.push(line) };
      const { records, error } = await outcome(from(file, options).ndjson().map(call, { concurrency }));
      return { records, lines, lastLine: error?.line };
    };
    expect(await read(5)).toEqual(await read(1));
  }
});
