import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, numbered, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/archives/${name}`, import.meta.url));
/** What lines.bz2 and lines.xz hold. The first has two blocks. */
const LINES = numbered(20_000, (number) => `line ${number % 7}`);
const CORRUPT = { code: 'ERR_CORRUPT_INPUT' };

test.each(['lines.bz2', 'lines.xz'])(
  'several streams of %s are read, and a cut or a changed byte is refused',
  async (name) => {
    const bytes = readFileSync(fixture(name));
    const twice = fileOf(Buffer.concat([bytes, Buffer.alloc(4), bytes]));
    for (const readSize of [undefined, 3])
      expect(await from(twice, { readSize }).text().toArray()).toEqual([...LINES, ...LINES]);
    const changed = Buffer.from(bytes);
    changed[bytes.length >> 1] ^= 4;
    for (const damaged of [
      bytes.subarray(0, -1),
      bytes.subarray(0, 40),
      changed,
      Buffer.concat([bytes, Buffer.from('more')]),
    ])
      expect(await rejection(from(fileOf(damaged)).count())).toMatchObject(CORRUPT);
  },
);

test.each(['bz2', 'xz'])('a log that was rotated to .%s is read on from its checkpoint', async (extension) => {
  const { path, write } = scratch();
  const seen: string[] = [];
  const read = () =>
    from(path('app.log'), { checkpoint: path('state'), follow: { stopAtEnd: true } })
      .text()
      .forEach((line) => seen.push(line));
  write('app.log', `${LINES.slice(0, 1000).join('\n')}\n`);
  await read();
  write(`app.log.1.${extension}`, readFileSync(fixture(`lines.${extension}`)));
  write('app.log', 'new\n');
  await read();
  expect(seen).toEqual([...LINES, 'new']);
});

test('text that starts as bzip2 does is text', async () => {
  expect(await from(fileOf('BZh9 is a name\n')).text().toArray()).toEqual(['BZh9 is a name']);
});

test.each(['tables.zip', 'tables64.zip'])('each file in %s is an input, but for hidden ones', async (name) => {
  for (const cut of CUTS) {
    expect(await from(fixture(name), cut).csv().located().toArray()).toMatchObject([
      { file: `${fixture(name)}/a.csv`, line: 2, value: { id: '1', name: 'x'.repeat(100) } },
      { file: `${fixture(name)}/more/é.csv`, line: 2, value: { id: '2', name: 'y' } },
    ]);
  }
});

test('a member that is encrypted or damaged is named, and can be skipped', async () => {
  expect(await rejection(from(fixture('locked.zip')).count())).toMatchObject({
    file: `${fixture('locked.zip')}/a.csv`,
    message: expect.stringContaining('encrypted'),
  });
  const bytes = readFileSync(fixture('tables.zip'));
  expect(await rejection(from(fileOf(bytes.subarray(0, -30))).count())).toMatchObject(CORRUPT);
  bytes.write('3', bytes.indexOf('2;y'));
  expect(await rejection(from(fileOf(bytes)).count())).toMatchObject(CORRUPT);
  const lines = from(fixture('locked.zip'), { onFileError: 'skip', onWarning() {} });
  expect(await lines.text().toArray()).toEqual(['id;name', '2;y']);
});

test('a checkpoint goes on in the member where it stopped', async () => {
  const checkpoint = scratch().path('state');
  const read = () => from(fixture('tables.zip'), { checkpoint }).text();
  const seen: string[] = [];
  const takeThree = (lines) => (seen.length === 3 ? Promise.reject(new Error('down')) : seen.push(...lines));
  await rejection(read().toBatches(takeThree, { size: 1 }));
  for (let run = 0; run < 2; run++) await read().forEach((line) => seen.push(line));
  expect(seen).toEqual(['id,name', `1,${'x'.repeat(100)}`, 'id;name', '2;y']);
});

test('a workbook is refused by name', async () => {
  await expect(from(fixture('book.xlsx')).count()).rejects.toThrow(/xlsx workbook.*save the sheet as CSV/);
});
