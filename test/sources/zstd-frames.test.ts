import { PassThrough, Readable } from 'node:stream';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { ByteQueue } from '../../src/sources/bytes/byte-queue';
import { takeBatch } from '../../src/sources/compression/batches';
import { BGZF_BLOCKS } from '../../src/sources/compression/bgzf';
import { decodeSideBySide } from '../../src/sources/compression/side-by-side';
import { ZSTD_FRAMES } from '../../src/sources/compression/zstd-frames';
import { bgzfBlocks, storedZstd } from '../support/compressed';
import { fileOf, joined, numbered } from '../support/files';
import { outcome, propertyOptions, runScript, until } from '../support/runs';

const MIB = 1024 * 1024;
const BLOCK = 128 * 1024;
const hex = (text) => Buffer.from(text, 'hex');
const stored = (text) => storedZstd(Buffer.from(text));
const SKIPPABLE = hex('5a2a4d1803000000616263');
// "a line that repeats\n" 50,000 times, in eight compressed blocks, with a checksum and no content size.
const REPEATS = Buffer.from(
  'KLUv/QRo5AAAoGEgbGluZSB0aGF0IHJlcGVhdHMKAQDS/y+fTEQAAAABAP3/l08gRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkUAAAABAD1COQACM9QvyA==',
  'base64',
);
/** The forms that a header can take, each before the last block "a\n". */
const HEADERS = ['0058', '2002', '805802000000', 'a002000000', 'e00200000000000000', '015800', '230000000002'];
const SMALL_FRAMES = HEADERS.map((header) => hex(`28b52ffd${header}110000610a`));
/** Line feeds, in run-length blocks. */
const runsOf = (length) => hex(`28b52ffd0058${'0200100a'.repeat(length / BLOCK - 1)}0300100a`);

function cutInto(bytes, size) {
  const length = Math.ceil(bytes.length / size);
  return Array.from({ length }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}

const queueOf = (parts, size = MIB) => new ByteQueue(Readable.from(cutInto(Buffer.concat(parts), size)));
const drain = async (chunks) => Buffer.concat(await Readable.from(chunks).map(Buffer.from).toArray());

test.each([1, 5, MIB])('a batch has whole frames and a bound of their content, in chunks of %i', async (size) => {
  const twoByteSize = hex('28b52ffd602c006309000a');
  const frames = [SKIPPABLE, ...SMALL_FRAMES, twoByteSize, REPEATS, runsOf(BLOCK)];
  const rest = REPEATS.subarray(0, -1);
  const input = queueOf([...frames, rest], size);
  const { parts, decodedLength } = await takeBatch(input, ZSTD_FRAMES, true);
  expect([Buffer.concat(parts), await drain(input)]).toEqual([Buffer.concat(frames), rest]);
  expect(decodedLength).toBe(HEADERS.length * 2 + 300 + 8 * BLOCK + BLOCK);
});

test.each([
  ['has too many blocks', runsOf(16 * MIB + BLOCK)],
  ['states too large a size', hex('28b52ffd805801000001110000610a')],
  ['needs too large a window', hex('28b52ffd80a002000000110000610a')],
  ['has a block that is larger than its window', hex('28b52ffd80000008000003400061')],
])('a frame that %s is left in the input', async (_, frame) => {
  const input = queueOf([frame, REPEATS]);
  expect(await takeBatch(input, ZSTD_FRAMES, true)).toBeUndefined();
  expect(await drain(input)).toEqual(Buffer.concat([frame, REPEATS]));
});

test('several batches are under way at once, and none is left to the streaming decoder', async () => {
  const plain = Buffer.alloc(6 * MIB, joined(numbered(1000)));
  const input = queueOf(bgzfBlocks(plain), 10_000);
  let engines = 0;
  const createEngine = (options) => {
    engines++;
    return zlib.createGunzip(options);
  };
  const chunks = decodeSideBySide(input, BGZF_BLOCKS, createEngine);
  const first = Buffer.from((await chunks.next()).value);
  expect(engines).toBe(4);
  expect(Buffer.concat([first, await drain(chunks)]).equals(plain)).toBe(true);
  expect(await input.next()).toBeUndefined();
});

test('frames of every size keep their order, with those that are streamed among them', async () => {
  const lines = numbered(20, (number) => `${number} `.repeat(number % 10 === 5 ? 1_000_000 : 3));
  const frames = cutInto(Buffer.from(joined(lines)), 700_001).flatMap((part) => [SKIPPABLE, storedZstd(part)]);
  const huge = hex(`28b52ffd0058${'02001078'.repeat(130)}0b00000a`);
  const file = fileOf(Buffer.concat([...frames, huge, ...frames]));
  const expected = [...lines, 'x'.repeat(130 * BLOCK), ...lines];
  const found = await from(file).toArray();
  expect(found.length).toBe(expected.length);
  expect(found.findIndex((line, index) => String(line) !== expected[index])).toBe(-1);
});

test('a damaged frame among others reads as it does where it comes first, and so is streamed', async () => {
  const withChecksum = Buffer.from('KLUv/QRYWQAAb25lCnR3bwp0aHK1seoQ', 'base64');
  const frames = fc.constantFrom(...SMALL_FRAMES, withChecksum, SKIPPABLE);
  const damage = fc.record({ index: fc.nat(), bit: fc.nat(7), isCut: fc.boolean() });
  const read = (parts) => outcome(from(fileOf(Buffer.concat(parts)), { workers: 0, encoding: 'latin1' }).text());
  const lead = numbered(5);
  const property = fc.asyncProperty(frames, fc.array(frames), damage, async (frame, after, { index, bit, isCut }) => {
    const at = 4 + (index % (frame.length - 4));
    const damaged = isCut ? [frame.subarray(0, at)] : [frame.with(at, frame[at] ^ (1 << bit)), ...after];
    const first = await read([SKIPPABLE, ...damaged]);
    const { records, error } = await read([...lead.map((line) => stored(`${line}\n`)), ...damaged]);
    expect(records).toEqual([...lead, ...first.records]);
    expect([error?.code, error?.offset]).toEqual(
      first.error ? ['ERR_CORRUPT_INPUT', joined(lead).length + first.error.offset] : [undefined, undefined],
    );
  });
  await fc.assert(property, propertyOptions(40));
});

test('the records of a live stream do not wait for the end of their frame', async () => {
  const stream = new PassThrough();
  const lines = [];
  const run = from(stream)
    .text()
    .forEach((line) => lines.push(line));
  stream.write(Buffer.concat([stored('one\n'), stored('two\n'), hex('28b52ffd0058100000610a')]));
  await until(() => lines.length === 3);
  stream.end(Buffer.concat([hex('110000620a'), stored('last\n')]));
  await run;
  expect(lines).toEqual(['one', 'two', 'a', 'b', 'last']);
});

test('frames that inflate far are not decoded far ahead of their reader', async () => {
  const line = hex(`28b52ffd0058${'020010780a00000a'.repeat(63)}0b00000a`);
  const script = `
    import { setTimeout } from 'node:timers/promises';
    import { from } from 'seamline';
    let lines = 0;
    for await (const _ of from(process.argv[1], { workers: 0, concurrency: 1 })) {
      if (++lines < 100) continue;
      await setTimeout(100);
      gc();
      gc();
      console.log(process.memoryUsage().arrayBuffers / 2 ** 20);
      break;
    }
  `;
  const { stdout, stderr } = await runScript(script, ['--expose-gc'], fileOf(Buffer.concat(Array(200).fill(line))));
  expect(stderr).toBe('');
  expect(Number.parseFloat(stdout)).toBeLessThan(64);
});
