import { createGunzip } from 'node:zlib';
import { Refusal } from '../../errors/fault.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import type { Store } from '../bytes/store.js';
import { crc32 } from '../compression/crc32.js';
import { decompress } from '../compression/decompress.js';
import { corrupt, runEngine } from '../compression/engine.js';
import type { Compression } from '../compression/signatures.js';
import { readRange } from '../read-range.js';
import type { Entry } from './directory.js';

const [STORED, DEFLATED] = [0, 8];
const OTHER_METHODS: Record<number, Compression | undefined> = { 12: 'bzip2', 93: 'zstd', 95: 'xz' };
const ENCRYPTED_FLAG = 1;
const HEADER_MARK = 0x04034b50;
const HEADER_BYTES = 30;
const READ_BYTES = 1024 * 1024;
const GZIP_HEADER = Buffer.from('1f8b0800000000000003', 'hex');

/** The content of a member. It ends in a `Refusal` unless it has the size and the CRC that the directory gives. */
export async function* readMember(entry: Entry, store: Store, signal: AbortSignal): AsyncGenerator<Buffer> {
  const { method, headerOffset, storedSize, size } = entry;
  const compression = OTHER_METHODS[method];
  if (entry.flags & ENCRYPTED_FLAG)
    throw new Refusal('ERR_CORRUPT_INPUT', 'This member is encrypted. Unzip it with its password first.');
  if (method !== STORED && method !== DEFLATED && !compression)
    throw new Refusal(
      'ERR_CORRUPT_INPUT',
      `This member is packed by method ${method} of zip, which cannot be read here. Unzip it first.`,
    );
  const headerEnd = headerOffset + HEADER_BYTES;
  const header = headerEnd <= store.size ? await store.read(headerOffset, headerEnd) : undefined;
  if (header?.readUInt32LE(0) !== HEADER_MARK) throw corrupt('zip', 'a header is missing');
  const start = headerEnd + header.readUInt16LE(26) + header.readUInt16LE(28);
  if (start + storedSize > store.size) throw corrupt('zip', 'unexpected end of file');
  if (method === STORED && storedSize !== size) throw corrupt('zip', 'its size is wrong');
  const stored = readRange(store.locator, start, start + storedSize, { readSize: READ_BYTES, signal });
  if (method === STORED || storedSize === 0) yield* verify(stored, entry);
  else if (compression) yield* verify(decompress(new ByteQueue(stored), compression), entry);
  else yield* inflate(stored, entry);
}

/** The last chunk is checked before it is given, so a short member that is damaged gives nothing. */
async function* verify(chunks: AsyncIterable<Buffer>, entry: Entry): AsyncGenerator<Buffer> {
  let [size, crc] = [0, 0];
  const check = (): void => {
    if (size !== entry.size) throw corrupt('zip', 'its size is wrong');
    if (crc !== entry.crc) throw corrupt('zip', 'its CRC is wrong');
  };
  for await (const chunk of chunks) {
    size += chunk.length;
    crc = crc32(chunk, crc);
    if (size >= entry.size) check();
    yield chunk;
  }
  check();
}

async function* inflate(deflated: AsyncIterable<Buffer>, entry: Entry): AsyncGenerator<Buffer> {
  const input = new ByteQueue(asGzip(deflated, entry));
  try {
    yield* runEngine(createGunzip({ chunkSize: Math.max(1024, Math.min(READ_BYTES, entry.size)) }), input, 'zip');
  } finally {
    await input.close();
  }
}

/** Once deflated data is framed as gzip, zlib checks its CRC and its size, and does so off the calling thread. */
async function* asGzip(deflated: AsyncIterable<Buffer>, { crc, size }: Entry): AsyncGenerator<Buffer> {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield GZIP_HEADER;
  yield* deflated;
  yield trailer;
}
