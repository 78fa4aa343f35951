import { appendFileSync, cpSync, readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';

// Every release must open this fixture as it is. It stands after row 140, and one output has a torn row beyond that.
const FIXTURE = new URL('../fixtures/checkpoint-v1', import.meta.url);

test.each([false, { stopAtEnd: true }])(
  'a checkpoint of format version 1 is resumed, with follow: %j',
  async (follow) => {
    const { path } = scratch();
    cpSync(FIXTURE, path(), { recursive: true });
    appendFileSync(path('input/2.csv'), '\n');
    const ids = [];
    await from(path('input/*'), { checkpoint: path('checkpoint.json'), follow })
      .csv()
      .located()
      .map(({ value, line }) => ids.push([Number(value.id), line]) && value)
      .toPartitions(path('output'), { by: 'region', format: 'csv' });

    expect(ids).toEqual(numbered(20, (number) => [140 + number, 133 + number]));
    for (const [index, region] of ['south', 'north'].entries()) {
      const rows = numbered(80, (number) => `${number * 2 - index},${region}`);
      expect(readFileSync(path(`output/${region}.csv`), 'utf8')).toBe(joined(['id,region', ...rows]));
    }
  },
);
