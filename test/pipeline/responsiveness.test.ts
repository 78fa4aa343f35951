import { from } from 'seamline';
import { expect, onTestFinished, test } from 'vitest';
import { bytesOfLines, fileOf } from '../support/files';
import { rejection } from '../support/runs';

/** Counts the turns of the event loop, and not time, which a busy machine would stretch. */
function countTurns() {
  const counter = { turns: 0 };
  const turn = () => {
    counter.turns++;
    handle = setImmediate(turn);
  };
  let handle = setImmediate(turn);
  onTestFinished(() => clearImmediate(handle));
  return counter;
}

function block(milliseconds) {
  for (const end = performance.now() + milliseconds; performance.now() < end; );
}

test.each([0, 1])('the event loop turns between calls of onError, with %i workers', async (workers) => {
  const file = fileOf(bytesOfLines('{}', 150, (number) => `bad ${number}`));
  const counter = countTurns();
  const callsByTurn = new Map();
  const onError = () => {
    callsByTurn.set(counter.turns, (callsByTurn.get(counter.turns) ?? 0) + 1);
    block(1);
  };
  expect(await from(file, { workers, onError }).ndjson().count()).toBe(1);
  expect(Math.max(...callsByTurn.values())).toBeLessThan(20);
});

test('bad records that cross a thread together keep their order, places, bytes and causes', async () => {
  const file = fileOf(bytesOfLines('{}', 3000, (number) => (number % 7 ? `{"é":${number} x` : `{"n":${number}}`)));
  const collect = async (workers) => {
    const seen = [];
    const onError = ({ line, offset, record, message, cause }) =>
      seen.push([line, offset, `${record}`, message, cause instanceof SyntaxError, cause.message]);
    await from(file, { workers, onError })
      .ndjson()
      .where({ n: { gt: 0 } })
      .forEach((row) => seen.push(row));
    return seen;
  };
  const serial = await collect(0);
  expect(serial).toHaveLength(3000);
  expect(await collect(1)).toEqual(serial);
  expect(Error.stackTraceLimit).toBeGreaterThan(0);
});

test('an abort ends the giving of groups', async () => {
  const file = fileOf(bytesOfLines('k', 100_000, (number) => `key${number}`));
  const controller = new AbortController();
  let given = 0;
  const run = from(file, { signal: controller.signal })
    .csv()
    .summarize({ rows: 'count' }, { by: 'k' })
    .filter(() => given++ > 0 || setImmediate(() => controller.abort()))
    .count();
  expect(await rejection(run)).toMatchObject({ name: 'AbortError' });
  expect(given).toBeLessThan(100_000);
});
