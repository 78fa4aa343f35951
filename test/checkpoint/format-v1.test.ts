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

// Nor is this one ever edited. It holds the kinds of input that came after the first, each stopped partway.
const ADDITIONS = new URL('../fixtures/checkpoint-v1-additions', import.meta.url);

test.each([
  [
    'zip',
    'logs.zip',
    {},
    'text',
    [
      ['line 6', 3],
      ['line 7', 4],
    ],
  ],
  [
    'json',
    'rows.json',
    {},
    'json',
    [
      [{ id: 5 }, 6],
      [{ id: 6 }, 7],
    ],
  ],
  [
    'record-end',
    'statements.sql',
    { recordEnd: /;$/ },
    'text',
    [
      ['select 3;', 4],
      ['select\n  4;', 5],
    ],
  ],
])('the stored %s checkpoint is resumed', async (name, input, options, stage, expected) => {
  const { path } = scratch();
  cpSync(ADDITIONS, path(), { recursive: true });
  const rest = [];
  const values = from(path(input), { ...options, checkpoint: path(`${name}.checkpoint`) })[stage]();
  await values.located().forEach(({ value, line }) => void rest.push([value, line]));
  expect(rest).toEqual(expected);
});
