import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { bgzfBlocks, storedZstd } from '../support/compressed';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { openDescriptors, outcome, rejection } from '../support/runs';

const noise = (number) => createHash('sha512').update(String(number)).digest('hex');
// Long rows make few values of many reads. One spans several reads.
const ROWS = numbered(9000, (id) => ({ id, key: `k${id % 7}`, pad: noise(id).repeat(id === 4000 ? 20_000 : 7) }));
const LINES = ROWS.map((row) => JSON.stringify(row));
const BYTES = Buffer.from(joined(LINES));
const BLOCKS = bgzfBlocks(BYTES);
const gzip = (bytes) => gzipSync(bytes, { level: 1 });
const sameLines = (records, count = LINES.length) =>
  records.length === count && records.every((record, index) => String(record) === LINES[index]);

describe.each([
  ['gzip', gzip(BYTES)],
  ['BGZF', Buffer.concat(BLOCKS)],
  ['zstd', storedZstd(BYTES)],
])('%s through memory that is used again', (_, stored) => {
  test('slices that are kept stay as they were, also behind a slow sink and beside another run', async () => {
    const file = fileOf(stored);
    const slowly = [];
    const [kept, found] = await Promise.all([
      from(file).toArray(),
      from(file, { workers: 1 }).contains('"k3"').toArray(),
      from(file).forEach((line) => (slowly.push(line) % 1500 === 0 ? sleep(10) : undefined)),
    ]);
    expect([sameLines(kept), sameLines(slowly)]).toEqual([true, true]);
    expect(found.map((line) => JSON.parse(line).id)).toEqual(ROWS.filter(({ id }) => id % 7 === 3).map(({ id }) => id));
  });

  test('a stream may be cut anywhere', async () => {
    const chunks = [];
    for (let index = 0, size = 1; index < stored.length; index += size, size = (size * 7 + 5) % 90_001)
      chunks.push(stored.subarray(index, index + size));
    expect(sameLines(await from(Readable.from(chunks)).toArray())).toBe(true);
  });
});

test.each([0, 2])('the elements of a JSON array stay as they were, with %i workers', async (workers) => {
  const rows = await from(fileOf(`[${LINES}]`), { workers })
    .json()
    .select(['id', 'pad'])
    .toArray();
  expect(rows.length).toBe(ROWS.length);
  expect(rows.findIndex(({ id, pad }, index) => id !== ROWS[index].id || pad !== ROWS[index].pad)).toBe(-1);
});

describe('BGZF that is not what its headers say', () => {
  const changed = (change) => {
    const blocks = BLOCKS.with(120, Buffer.from(BLOCKS[120]));
    change(blocks[120]);
    return outcome(from(fileOf(Buffer.concat(blocks))));
  };

  test.each([
    ['checksum', (block) => block.writeUInt32LE(1, block.length - 8)],
    ['length', (block) => block.writeUInt32LE(1, block.length - 4)],
  ])('a wrong %s ends it there', async (_, change) => {
    const { records, error } = await changed(change);
    expect(error).toMatchObject({ code: 'ERR_CORRUPT_INPUT', line: records.length + 1 });
    expect(sameLines(records, records.length)).toBe(true);
    expect(error.offset).toBeGreaterThan(100 * 60_000);
    expect(error.offset).toBeLessThan(121 * 60_000);
  });

  test('a wrong size of a block loses nothing, since it is still gzip', async () => {
    const { records, error } = await changed((block) => block.writeUInt16LE(block.readUInt16LE(16) - 9, 16));
    expect([sameLines(records), error]).toEqual([true, undefined]);
  });
});

describe('several compressed files, each as one range', () => {
  const parts = [0, 1, 2].map((part) => ROWS.slice(part * 1300, (part + 1) * 1300));
  const asCsv = (rows) =>
    Buffer.from(joined(['id,key,pad', ...rows.map((row) => `${row.id},${row.key},${noise(row.id)}${noise(-row.id)}`)]));
  const write = (change = (bytes) => bytes, cut = 0) => {
    const directory = scratch();
    const middle = gzip(change(asCsv(parts[1])));
    return [
      directory.write('a', gzip(asCsv(parts[0]))),
      directory.write('b', middle.subarray(0, middle.length - cut)),
      directory.write('c', Buffer.concat(bgzfBlocks(asCsv(parts[2])))),
    ];
  };
  // A chunkSize keeps each file to one reader and many ranges.
  const SERIAL = { workers: 0, chunkSize: 65_536 };

  test.each([{ workers: 0 }, { workers: 2 }, {}])('give the results of a serial read (%j)', async (options) => {
    const files = write();
    const descriptors = openDescriptors();
    const summary = (given) =>
      from(files, given)
        .csv()
        .summarize({ rows: 'count', ids: ['sum', 'id'] }, { by: 'key' });
    const rows = [];
    const result = await summary(options).forEach((row) => rows.push(row));
    const { totalLines, totalBytes } = await summary(SERIAL).forEach(() => {});
    expect(rows).toEqual(await summary(SERIAL).toArray());
    expect(result).toMatchObject({ totalTasks: 3, totalLines, totalBytes });
    expect(await from(files, options).contains('k3').count()).toBe(
      parts.flat().filter(({ key }) => key === 'k3').length,
    );
    if (options.workers === 0) expect(openDescriptors()).toBeLessThanOrEqual(descriptors);
  });

  test.each([
    ['ERR_CORRUPT_INPUT', undefined, 5000],
    ['ERR_INVALID_CSV', (bytes) => Buffer.concat([bytes, Buffer.from('1,"open\n2,k,x\n')]), 0],
  ])('and its %s', async (code, change, cut) => {
    const files = write(change, cut);
    const [serial, ...others] = await Promise.all(
      [SERIAL, { workers: 0 }, { workers: 2 }].map((options) => rejection(from(files, options).csv().stats('id'))),
    );
    expect(serial).toMatchObject({ code, file: files[1] });
    for (const error of others) expect([error.message, error.offset]).toEqual([serial.message, serial.offset]);
  });
});
