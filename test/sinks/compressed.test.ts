import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import zlib from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { BLOCK_BYTES, GzipBlocks } from '../../src/sinks/output/gzip-blocks';
import { ZSTD_BLOCK_BYTES, ZstdBlocks } from '../../src/sinks/output/zstd-blocks';
import { crc32FromTrailer } from '../../src/sources/compression/crc32';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { rejection } from '../support/runs';

const HAS_ZSTD = 'createZstdCompress' in zlib;
const NAMES = HAS_ZSTD ? ['out.csv.gz', 'out.csv.zst'] : ['out.csv.gz'];
const LOG = Buffer.from(
  joined(numbered(60_000, (number) => `request ${(number * 7919) % 1000} took ${number % 97} ms`)),
);

test.each([0, 1, BLOCK_BYTES, BLOCK_BYTES + 1, BLOCK_BYTES * 2])('%i bytes make one gzip member', async (size) => {
  const plain = LOG.subarray(0, size);
  const member = Buffer.concat(await new GzipBlocks().end(plain).toArray());
  expect(zlib.gunzipSync(member).equals(plain)).toBe(true);
  expect(zlib.inflateRawSync(member.subarray(10, -8)).length).toBe(size);
});

test('a gzip file has the same bytes at any cut', async () => {
  const [file, path] = [fileOf(LOG), scratch().path('out.log.gz')];
  await from(file, { workers: 0 }).toFile(path);
  const whole = readFileSync(path);
  expect(zlib.gunzipSync(whole).equals(LOG)).toBe(true);
  await from(file, { workers: 2, chunkSize: 70_001 }).toFile(path);
  expect(readFileSync(path).equals(whole)).toBe(true);
});

test('a block refers back to the one before', async () => {
  const noise = Buffer.from(zlib.deflateRawSync(LOG).subarray(0, 16_000));
  const plain = Buffer.alloc(BLOCK_BYTES * 4, noise);
  const member = Buffer.concat(await new GzipBlocks().end(plain).toArray());
  expect(member.length).toBeLessThan(zlib.gzipSync(plain).length + noise.length / 2);
});

/** How many writes, up to `most`, a compressor takes while nothing reads its output. */
async function countTakenUnread(compressor, bytes, most) {
  let taken = 0;
  const write = () => compressor.write(bytes, () => ++taken < most && write());
  write();
  for (let seen = -1; seen < taken; await setTimeout(100)) seen = taken;
  compressor.destroy();
  return taken;
}

test('gzip takes no more once its output is not read', async () => {
  const gzip = new GzipBlocks();
  const noise = Buffer.alloc(BLOCK_BYTES, zlib.deflateRawSync(LOG));
  expect(await countTakenUnread(gzip, noise, 100)).toBeLessThan(40);
});

test('a CRC can be continued without zlib.crc32', () => {
  const text = Buffer.from('123456789');
  for (let cut = 0; cut <= text.length; cut++)
    expect(crc32FromTrailer(text.subarray(cut), crc32FromTrailer(text.subarray(0, cut), 0))).toBe(0xcbf43926);
});

test('.zst is written as zstd, or refused where Node has none', async () => {
  const directory = scratch();
  const write = async (content) => {
    await from(fileOf(content)).toFile(directory.path('out.log.ZST'));
    return zlib.zstdDecompressSync(readFileSync(directory.path('out.log.ZST')));
  };
  if (HAS_ZSTD) for (const content of [LOG, Buffer.of()]) expect((await write(content)).equals(content)).toBe(true);
  else
    expect([(await rejection(write(LOG))).message, directory.list()]).toEqual([expect.stringMatching('no zstd'), []]);
});

// Node 20 has no encoder, and the test above holds it to its refusal.
test.runIf(HAS_ZSTD).each([ZSTD_BLOCK_BYTES, ZSTD_BLOCK_BYTES * 2 + 1])(
  '%i bytes make one zstd frame, the same at any cut',
  async (size) => {
    const plain = Buffer.alloc(size, LOG);
    const frame = Buffer.concat(await new ZstdBlocks().end(plain).toArray());
    const inPieces = new ZstdBlocks();
    for (let index = 0; index < size; index += 70_001) inPieces.write(plain.subarray(index, index + 70_001));
    expect(Buffer.concat(await inPieces.end().toArray()).equals(frame)).toBe(true);
    expect(zlib.zstdDecompressSync(frame).equals(plain)).toBe(true);
    expect([frame.lastIndexOf(frame.subarray(0, 4)), frame[4] & 4]).toEqual([0, 4]);
  },
);

test.runIf(HAS_ZSTD)('zstd takes no more once its output is not read', async () => {
  const zstd = new ZstdBlocks();
  const noise = createHash('shake128', { outputLength: ZSTD_BLOCK_BYTES / 2 }).digest();
  expect(await countTakenUnread(zstd, noise, 20)).toBeLessThan(8);
});

test.each(NAMES)('%s is added to with a checkpoint, under its own header only', async (name) => {
  const directory = scratch();
  const [input, output] = [directory.write('in.csv', `text\n${LOG}`), directory.path(name)];
  const run = (file, checkpoint) =>
    from(file, { checkpoint: directory.path(checkpoint) })
      .csv()
      .toFile(output);
  await run(input, 'a.json');
  appendFileSync(output, 'torn');
  appendFileSync(input, 'last\n');
  await run(input, 'a.json');
  const lines = await from(output).text().toArray();
  expect(joined(lines) === `text\n${LOG}last\n`).toBe(true);
  expect((await rejection(run(fileOf('other\n1\n'), 'b.json'))).message).toMatch('has the header "text"');
});

test.each(NAMES)('%s is not added to if it holds plain text', async (name) => {
  const directory = scratch();
  const output = directory.write(name, 'old\n');
  const error = await rejection(from(fileOf('new\n'), { checkpoint: directory.path('a.json') }).toFile(output));
  expect([error.code, readFileSync(output, 'utf8')]).toEqual(['ERR_CORRUPT_INPUT', 'old\n']);
});
