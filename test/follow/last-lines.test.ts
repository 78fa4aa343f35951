import { appendFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { append, catchUp, catchUpWarned, follow } from '../support/following.js';
import { propertyOptions, until } from '../support/runs.js';

const located = (lines) =>
  lines
    .text()
    .located()
    .map(({ line, value }) => `${line}:${value}`);

function setUp(content, start, options) {
  const { path, write } = scratch();
  const log = write('app.log', content);
  return { log, run: () => catchUp(log, path('state'), { shape: located, ...options, follow: { from: start } }) };
}

describe('a run that starts inside a record', () => {
  test.each([
    ['A\nB\n 1\n 2\n 3\n 4\n', 3, ['2:B\n 1\n 2\n 3\n 4']],
    ['A\nB\n 1\n 2\nC\n', 2, ['2:B\n 1\n 2', '5:C']],
    ['A\n 1\nB\n 1\n', 2, ['3:B\n 1']],
    ['A\n 1\nB\n 1\n', 0, []],
  ])('gives all of it: %j, last %i lines', async (content, lastLines, expected) => {
    expect(await setUp(content, { lastLines }, { recordStart: /^\S/ }).run()).toEqual(expected);
  });

  test("gives no piece of a half-written line, from: 'end'", async () => {
    const { log, run } = setUp('A\nB\n 1\n ha', 'end', { recordStart: /^\S/ });
    const records = await run();
    append(log, 'lf');
    expect([...records, ...(await run())].map((record) => record.replace(/^\d+:/, '')).join('\n')).toBe('B\n 1\n half');
  });

  test.each(['end', { lastLines: 1 }])('gives all of a CSV row whose quote is open, from: %j', async (start) => {
    const { log, run } = setUp('id,note\n1,a\n2,"b\nc\nd\n', start, { shape: (lines) => lines.csv() });
    expect(await run()).toEqual([]);
    appendFileSync(log, 'e"\n3,f\n');
    expect(await run()).toEqual([
      { id: '2', note: 'b\nc\nd\ne' },
      { id: '3', note: 'f' },
    ]);
  });

  test.each(['\n', '\r\n', '\r'])("gives no finished CSV row, from: 'end', with %j", async (end) => {
    const { log, run } = setUp(`id,note${end}0,z${end}1,a${end}`, 'end', { shape: (lines) => lines.csv() });
    expect(await run()).toEqual([]);
    appendFileSync(log, `2,b${end}${end}`);
    expect(await run()).toEqual([{ id: '2', note: 'b' }]);
  });

  const rest = (count) => '\n x'.repeat(count - 1);
  test.each([
    ['recordStart', { recordStart: /^R/ }, '', (id, count) => `R${id}${rest(count)}`],
    ['recordEnd', { recordEnd: /;$/ }, '', (id, count) => `R${id}${rest(count)};`],
    [
      'CSV',
      { shape: (lines) => lines.csv({ header: true }).map(({ a }) => a) },
      'a,b\n',
      (id, count) => `R${id}${rest(count)}`,
    ],
  ])('gives the fewest records that hold the last lines, with %s', async (_, options, header, recordOf) => {
    const sizes = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(sizes, fc.nat(12), async (counts, lastLines) => {
      const records = counts.map((count, id) => recordOf(id, count));
      const content = header + records.map((record) => (header ? `"${record}",1\n` : `${record}\n`)).join('');
      const linesAfter = (index) => counts.slice(index + 1).reduce((sum, count) => sum + count, 0);
      const { run } = setUp(content, { lastLines }, { shape: (lines) => lines.text(), ...options });
      expect(await run()).toEqual(records.filter((_, index) => linesAfter(index) < lastLines));
    });
    await fc.assert(property, propertyOptions(15));
  });
});

describe('a name that matches no file', () => {
  test.each(['ap.log', 'ap?.txt', 'missing/*.log'])('gets one warning, and is still followed: %s', async (name) => {
    const { path, write } = scratch();
    const run = follow([write('other.log', 'a\n'), path(name), path(name)]);
    await run.sees(['a']);
    await until(() => run.warnings.length > 0);
    write(name.replace(/[?*]/, 'p'), 'b\n');
    await run.sees(['a', 'b']);
    expect(run.warnings).toEqual([expect.stringContaining(`${path(name)}: No file matches`)]);
  });

  test('gets one in every run, until a file has been seen', async () => {
    const { path } = scratch();
    for (const _ of [1, 2])
      expect((await catchUpWarned(path('*.log'), path('state'))).warnings).toEqual([expect.stringMatching(/No file/)]);
  });

  test('gets none if it or its matches are excluded', async () => {
    const { path, write } = scratch();
    write('a.log', 'a\n');
    expect(await catchUpWarned([path('*.log'), path('b.log'), '!*.log'], path('state'))).toEqual({
      records: [],
      warnings: [],
    });
  });
});
