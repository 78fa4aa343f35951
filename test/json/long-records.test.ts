import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { JsonChecker } from '../../src/json/check-value';
import { isJson } from '../../src/json/parse';
import { fileOf, joined, scratch } from '../support/files';
import { outcome, propertyOptions, runScript } from '../support/runs';

test('the checker accepts what JSON.parse does', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'"\\,:[]{}-+.e0u \t\n')), {
    maxLength: 2,
  });
  const property = fc.property(fc.json(), edits, (json, changes) => {
    let text = json;
    for (const [at, removed, added] of changes)
      text = text.slice(0, at % (text.length + 1)) + added + text.slice((at % (text.length + 1)) + removed);
    const bytes = Buffer.from(text);
    const checker = new JsonChecker(bytes, false);
    const check = () => expect(checker.passSpaces(checker.passValue(checker.passSpaces(0)))).toBe(bytes.length);
    if (isJson(text)) check();
    else expect(check).toThrow();
  });
  fc.assert(property, propertyOptions(3000));
});

test.each([0, 1])('a long record gives what a short one does, with %i workers', async (workers) => {
  const list = `[${'{"p": 1.10, "7": "\\u00e9"}, '.repeat(3000)}[ ]]`;
  const lines = (gap) => [
    `{"id":0,"a":{"b":1},${gap}"id":1,"list":${list},"a":{"b.c":[5,1e999],"2":{},"__proto__":3},"9":12345678901234567890}`,
    `{"id":2,"a":{"b":{"c":[6]}},"list":{"x":1,"y":${list},"x":2},${gap}"a":7}`,
    `[${gap}{"id":3},4.0]`,
    '{"id":4}',
  ];
  const written = (name, options) => async (rows) => {
    const target = scratch().path(name);
    await rows.toFile(target, options);
    return readFileSync(target, 'utf8');
  };
  const fields = ['id', 'a.b.c.0', 'a.b.c.length', 'a.__proto__', 'list.2.p', '9', '0.id'];
  const runs = [
    (rows) => rows.select(fields).toArray(),
    (rows) => rows.where({ 'a.b.c.0': 5 }).count(),
    (rows) => rows.distinct('a').top(2, 'id').skip(1).select(['a']).toArray(),
    (rows) => rows.summarize({ sum: ['sum', 'id'] }, { by: 'a.b.c' }).toArray(),
    written('all.ndjson'),
    written('some.csv', { columns: ['list', 'list.0', 'id'] }),
    (rows) => written('some.ndjson')(rows.where({ 'list.0.p': 1.1 })),
    (rows) => written('some.ndjson')(rows.select(['list', 'a'])),
    (rows) => rows.fork(written('all.ndjson'), (all) => all.countBy('a.b.c')),
  ];
  const [short, long] = ['', ' '.repeat(3e6)].map((gap) => from(fileOf(joined(lines(gap))), { workers }).ndjson());
  for (const run of runs) expect(await run(long)).toStrictEqual(await run(short));
});

test('a long record is checked in full', async () => {
  const file = fileOf(`{"id":1}\n{"id":2,"a":[${'1,'.repeat(2e6)}NaN]}\n`);
  const { error } = await outcome(from(file).ndjson().select(['id']));
  expect(error).toMatchObject({ code: 'ERR_INVALID_JSON', line: 2, message: expect.stringContaining('allowNaN') });
  expect(await from(file).ndjson({ allowNaN: true }).count()).toBe(2);
  const array = await outcome(
    from(fileOf(`[${'{"id":1},'.repeat(3e5)}{}]`))
      .ndjson()
      .select(['id']),
  );
  expect(array.error.message).toContain('json()');
});

test('built-in stages do not build the rest of a long element', async () => {
  const file = fileOf(`[{"id":1,"points":[${'{},'.repeat(2e6)}{}]},{"id":2}]`);
  const script = `import { from } from 'seamline';
    const rows = from(process.argv[1], { workers: 0 }).json();
    await rows.toFile(process.argv[2]);
    console.log(await rows.select(['id']).toArray(), await rows.distinct('id').top(5, 'id').count());`;
  const target = scratch().path('out.ndjson');
  const { stdout } = await runScript(script, ['--max-old-space-size=64'], file, target);
  expect(stdout).toBe('[ { id: 1 }, { id: 2 } ] 2\n');
  expect(readFileSync(target, 'utf8') === `{"id":1,"points":[${'{},'.repeat(2e6)}{}]}\n{"id":2}\n`).toBe(true);
});

test('a long cell keeps its quotes on the way in and out', async () => {
  const cell = `${'a"'.repeat(50_000)}${'"'.repeat(100_001)}b`;
  const text = `a,b\n1,"${cell.replaceAll('"', '""')}"\n`;
  const rows = from(fileOf(text))
    .csv()
    .map((row) => row);
  const target = scratch().path('out.csv');
  await rows.toFile(target);
  expect([(await rows.toArray())[0].b === cell, readFileSync(target, 'utf8') === text]).toEqual([true, true]);
});
