import { cpSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { storedZstd } from '../support/compressed';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { rejection } from '../support/runs';
import { zipOf } from '../support/zip';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const CORRUPT = { code: 'ERR_CORRUPT_INPUT' };
const linesOf = (bytes) => from(fileOf(bytes)).text().toArray();
/** Member n holds the lines "n a" and "n b". */
const named = (names) => zipOf(names.map((name, index) => ({ name, text: `${index} a\n${index} b\n` })));
const linesFor = (names) => names.flatMap((_, index) => [`${index} a`, `${index} b`]);

async function readOn(input, checkpoint) {
  const seen = [];
  await from(input, { checkpoint })
    .text()
    .forEach((line) => void seen.push(line));
  return seen;
}

test('a name whose last character ends in the byte of a backslash keeps its extension', async () => {
  const zip = fixture('archives/names-in-cp932.zip');
  expect(await from(zip).csv().count()).toBe(2);
  expect(await from([zip, '!*.csv']).count()).toBe(0);
  expect(await startCli(['count', '--by', 'id', zip]).exited).toMatchObject({ stdout: '1\t2\n' });
});

test.each([
  ['cp932', '表'],
  ['cp932', 'ｱ能'],
  ['big5', '功'],
  ['gbk', '乗'],
])('in %s, %s hides no member, and hidden files stay hidden', async (codePage, word) => {
  const names = [`${word}.csv`, word, `${word}/${word}.csv`, `${word}\\${word}.csv`, `${word}.d/a.csv`];
  const hidden = [`.${word}`, `${word}/.a`, `${word}\\.a`, `__MACOSX/${word}.csv`];
  expect(await linesOf(named([...names, ...hidden].map((name) => iconv.encode(name, codePage))))).toEqual(
    linesFor(names),
  );
});

test('a name in ISO-2022-JP may hold the bytes of a slash and a dot', async () => {
  expect(await linesOf(named(['\x1b$B$/.!\x1b(B.csv']))).toEqual(['0 a', '0 b']);
});

const ODD_NAMES = [
  'a',
  'd/../a',
  'a',
  './a',
  '/a',
  'a (2)',
  'd\\..\\a',
  'a/',
  'A',
  '../a',
  '../../a',
  'C:\\a',
  '',
  '..',
];

test('every member is read under its own name, however odd', async () => {
  const zip = fileOf(named(ODD_NAMES));
  const located = await from(zip).text().located().toArray();
  expect(located.map(({ value }) => value)).toEqual(linesFor(ODD_NAMES));
  expect(located[2].file).toBe(`${zip}/d/../a`);
});

test('a checkpoint keeps members apart whose names lead to one path, wherever it stops', async () => {
  const { path, write } = scratch();
  write('a', 'outside\n');
  write('one.zip', named(ODD_NAMES));
  write('two.zip', named(['../a']));
  const inputs = [path('one.zip'), path('two.zip'), path('a')];
  const expected = [...linesFor(ODD_NAMES), '0 a', '0 b', 'outside'];
  const seen = [];
  for (let stop = 3; stop < expected.length; stop += 3) {
    const take = (lines) => (seen.length === stop ? Promise.reject(new Error('down')) : seen.push(...lines));
    const lines = from(inputs, { checkpoint: path('state') }).text();
    await expect(lines.toBatches(take, { size: 1 })).rejects.toThrow('down');
  }
  seen.push(...(await readOn(inputs, path('state'))));
  expect(seen).toEqual(expected);
  expect(await readOn(inputs, path('state'))).toEqual([]);
});

// Release 0.1.0 wrote this checkpoint after the first line of the last member. It is never edited.
test('a released checkpoint of members with odd names is resumed', async () => {
  const { path } = scratch();
  cpSync(fixture('checkpoint-v1-zip-names'), path(), { recursive: true });
  expect(await readOn(path('names.zip'), path('state'))).toEqual(['4 b']);
  expect(await readOn(path('names.zip'), path('state'))).toEqual([]);
});

test.each([
  [2 ** 16, 0],
  [2 ** 16 + 2, 2],
  [2 ** 16 + 2, 0xffff],
])('all of %i entries are found when the zip counts %i', async (length, count) => {
  const members = numbered(length, (number) =>
    number === 1 || number === length ? { name: `${number}`, text: `${number}\n` } : { name: `${number}/` },
  );
  const bytes = zipOf(members, { count });
  expect(await linesOf(bytes)).toEqual(['1', `${length}`]);
  // Damage just behind the counted entries must not pass for the end of the directory.
  bytes[bytes.indexOf('PK\x01\x02') + 46 * 2 + '12/'.length] ^= 1;
  expect(await rejection(linesOf(bytes))).toMatchObject(CORRUPT);
});

test('zeros after a zip are ignored, and other data is refused', async () => {
  expect(await from(fixture('archives/padded.zip')).text().toArray()).toEqual(
    await from(fixture('archives/zstd.zip')).text().toArray(),
  );
  const members = [{ name: 'a', text: 'a\n' }];
  const comments = ['', 'PK\x05\x06 and more than a record holds', 'x'.repeat(0xffff), '\0'.repeat(0xffff)];
  const zips = comments.map((comment) => zipOf(members, { comment: Buffer.from(comment) }));
  for (const zip of [...zips, readFileSync(fixture('archives/tables64.zip'))]) {
    const expected = await linesOf(zip);
    expect(expected).not.toEqual([]);
    for (const length of [1, 22, 23, 65_560, 300_000])
      expect(await linesOf(Buffer.concat([zip, Buffer.alloc(length)]))).toEqual(expected);
    for (const more of [Buffer.from('more'), zip])
      expect(await rejection(linesOf(Buffer.concat([zip, more])))).toMatchObject(CORRUPT);
  }
});

test('a zip that turns to zeros early is read whole or refused', async () => {
  const zip = named(['a', 'b']);
  for (let length = 4; length < zip.length; length++) {
    const result = await linesOf(Buffer.concat([zip.subarray(0, length)], 1024)).catch(({ code }) => code);
    expect([CORRUPT.code, linesFor(['a', 'b'])]).toContainEqual(result);
  }
});

const LINES = numbered(20_000, (number) => `line ${number % 7}`);
const TEXT = Buffer.from(joined(LINES));

test.each([
  ['stored', { method: 0 }],
  ['deflate', { method: 8 }],
  ['bzip2', { method: 12, packed: readFileSync(fixture('archives/lines.bz2')) }],
  ['zstd', { method: 93, packed: storedZstd(TEXT) }],
  ['xz', { method: 95, packed: readFileSync(fixture('archives/lines.xz')) }],
])('the CRC and the size of a %s member are checked', async (_, packing) => {
  const zipWith = (changes) => zipOf([{ name: 'a', text: TEXT, ...packing, ...changes }]);
  expect(await linesOf(zipWith({}))).toEqual(LINES);
  const emptied = { packed: Buffer.alloc(0), size: 0 };
  for (const changes of [{ crc: 1 }, { size: TEXT.length - 1 }, { size: TEXT.length + 1 }, { size: 0 }, emptied]) {
    const zip = fileOf(zipWith(changes));
    expect(await rejection(from(zip).count())).toMatchObject({ ...CORRUPT, file: `${zip}/a` });
  }
});

test('no flipped bit in a zstd member gives other text', async () => {
  const bytes = readFileSync(fixture('archives/zstd.zip'));
  const expected = await linesOf(bytes);
  for (let index = 35; index < bytes.indexOf('PK\x01\x02'); index += 101) {
    const changed = Buffer.from(bytes);
    changed[index] ^= 1 << (index % 8);
    expect([CORRUPT.code, expected]).toContainEqual(await linesOf(changed).catch(({ code }) => code));
  }
});

test('a compressed file inside a zip is read, whichever method packed it', async () => {
  const text = gzipSync(TEXT);
  for (const packing of [{ method: 0 }, { method: 8 }, { method: 93, packed: storedZstd(text) }])
    expect(await linesOf(zipOf([{ name: 'a.gz', text, ...packing }]))).toEqual(LINES);
});
