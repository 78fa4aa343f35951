import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { from, inspect } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, numbered, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/archives/${name}`, import.meta.url));
/** What lines.bz2 and lines.xz hold. The first has two blocks. */
const LINES = numbered(20_000, (number) => `line ${number % 7}`);
const CORRUPT = { code: 'ERR_CORRUPT_INPUT' };

test.each(['lines.bz2', 'lines.xz', 'lines-sha256.xz'])(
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

test('the whole blocks of a bzip2 file are delivered before a cut or a wrong checksum is refused', async () => {
  const bytes = readFileSync(fixture('lines.bz2'));
  const wrongSum = Buffer.from(bytes);
  wrongSum[bytes.length - 2] ^= 1;
  // The first block holds just under 100,000 bytes, in lines of 7.
  for (const [damaged, count] of [
    [bytes.subarray(0, -20), 14_283],
    [bytes.subarray(0, -1), LINES.length],
    [wrongSum, LINES.length],
  ] as const) {
    const seen: string[] = [];
    const lines = from(fileOf(damaged)).text();
    expect(await rejection(lines.forEach((line) => seen.push(line)))).toMatchObject(CORRUPT);
    expect(seen).toEqual(LINES.slice(0, count));
  }
});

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

test('a SHA-256 check is verified, and a stream with another check may follow', async () => {
  const bytes = readFileSync(fixture('lines-sha256.xz'));
  const both = fileOf(Buffer.concat([bytes, readFileSync(fixture('lines.xz'))]));
  expect(await from(both).text().toArray()).toEqual([...LINES, ...LINES]);
  const text = `${LINES.join('\n')}\n`;
  for (const block of [text.slice(0, 50_000), text.slice(100_000)]) {
    const changed = Buffer.from(bytes);
    changed[bytes.indexOf(createHash('sha256').update(block).digest())] ^= 1;
    expect(await rejection(from(fileOf(changed)).count())).toMatchObject(CORRUPT);
  }
  for (let length = 12; length < bytes.length; length += 5)
    expect(await rejection(from(fileOf(bytes.subarray(0, length))).count())).toMatchObject(CORRUPT);
});

test('a .lzma file is refused, rather than read as lines', async () => {
  await expect(from(fixture('lines.lzma')).count()).rejects.toThrow(/LZMA.*xz -dc/);
});

test('a pattern leaves members out, and a symbolic link is no member', async () => {
  for (const options of [{}, { checkpoint: scratch().path('state') }]) {
    const seen: string[] = [];
    await from([fixture('export.zip'), '!*.txt'], options)
      .text()
      .forEach((line) => seen.push(line));
    expect(seen).toEqual(['id,x', '1,a', '2,a']);
  }
});

test('a zip with nothing but hidden files gets a warning', async () => {
  const warnings: string[] = [];
  expect(await from(fixture('hidden.zip'), { onWarning: (text) => warnings.push(text) }).count()).toBe(0);
  expect(warnings).toEqual([expect.stringContaining('holds no files')]);
});

test('inspect() describes the only file of a zip, and names the files of a larger one', async () => {
  const { size } = statSync(fixture('single.zip'));
  expect(await inspect(fixture('single.zip'))).toMatchObject({ size, compression: 'zip', delimiter: '\r\n' });
  await expect(inspect(fixture('tables.zip'))).rejects.toThrow(/holds 3 files, such as "a.csv"/);
});

test.each(['tables.zip', 'export.zip', 'hidden.zip'])('progress in %s ends at its stored size', async (name) => {
  const reports: { bytes: number; totalBytes?: number }[] = [];
  await from(fixture(name), { onProgress: (progress) => reports.push(progress), onWarning() {} }).count();
  const { size } = statSync(fixture(name));
  expect(reports.at(-1)).toMatchObject({ bytes: size, totalBytes: size });
});

test('the command takes the format from the members of a zip', async () => {
  const run = (...args) => startCli(args, { cwd: fixture('') }).exited;
  expect(await run('count', '--by', 'x', 'single.zip')).toMatchObject({ stdout: 'a\t1\n' });
  expect((await run('count', '--by', 'x', 'export.zip')).stderr).toContain("'!pattern'");
  expect(await run('count', '--by', 'x', 'export.zip', '!*.txt')).toMatchObject({ stdout: 'a\t2\n' });
});

test('the command says that a zip is cut off, rather than that it has no fields', async () => {
  const { path, write } = scratch();
  write('cut.zip', readFileSync(fixture('single.zip')).subarray(0, -30));
  const { stderr } = await startCli(['count', '--by', 'x', 'cut.zip'], { cwd: path() }).exited;
  expect(stderr).toMatch(/^cut\.zip: .*cut off/);
});
