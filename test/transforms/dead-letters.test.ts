import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { CUTS, outcome } from '../support/runs';

const LONG = `x${'y'.repeat(3000)}`;
const TABLE = `k,n\na,1\n"b\nb",${LONG}\nc,3\nd\ne,5\n`;
const typed = (options) => from(fileOf(TABLE), options).csv({ columns: { n: 'number' } });

test('the hook is awaited in file order, and gets each bad record whole', async () => {
  for (const cut of [{}, { chunkSize: 64, workers: 2 }]) {
    const events = [];
    const onError = async ({ code, line, offset, record }) => {
      await sleep(2);
      events.push([code, line, offset, `${record}`]);
    };
    const { skipped } = await typed({ ...cut, onError }).forEach(({ n }) => events.push(n));
    expect(events).toEqual([
      1,
      ['ERR_INVALID_VALUE', 3, 8, `"b\nb",${LONG}`],
      3,
      ['ERR_INVALID_CSV', 6, TABLE.indexOf('d'), 'd'],
      5,
    ]);
    expect(skipped).toBe(2);
  }
});

test('records stay whole where an aggregate reads into reused buffers', async () => {
  const file = fileOf(`k,n\n${Array.from({ length: 3000 }, (_, n) => (n % 1000 ? 'a,1\n' : `a,bad${n}\n`)).join('')}`);
  for (const workers of [0, 2]) {
    const errors = [];
    const { sum } = await from(file, { chunkSize: 1024, workers, onError: (error) => errors.push(error) })
      .csv()
      .stats('n');
    expect(sum).toBe(2997);
    expect(errors.map(({ line, record }) => `${line} ${record}`)).toEqual([
      '2 a,bad0',
      '1002 a,bad1000',
      '2002 a,bad2000',
    ]);
  }
});

test('maxErrors is how many records may be skipped', async () => {
  const file = fileOf('1\nx\n2\ny\n3\n');
  for (const cut of CUTS) {
    for (const onError of ['skip', () => {}]) {
      const read = (maxErrors) => outcome(from(file, { ...cut, onError, maxErrors }).ndjson());
      expect(await read(2)).toEqual({ records: [1, 2, 3] });
      expect(await read(1)).toMatchObject({ records: [1, 2], error: { code: 'ERR_INVALID_JSON', line: 4 } });
    }
  }
});

test('a hook that throws ends the run with its error', async () => {
  const full = new Error('The dead-letter file is full');
  expect(await outcome(typed({ onError: () => Promise.reject(full) }))).toEqual({ records: [{ n: 1 }], error: full });
});
