import { isUtf8 } from 'node:buffer';
import zlib from 'node:zlib';
import yauzl from 'yauzl';
import { Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import { ByteQueue } from './bytes/byte-queue.js';
import { CachedStore } from './bytes/cached-store.js';
import type { Store } from './bytes/store.js';
import { corrupt, runEngine } from './compression/engine.js';
import { readRange } from './read-range.js';

/** One file in a zip. */
export interface ZipMember {
  path: string;
  read(archive: Store, signal: AbortSignal): AsyncIterable<Buffer>;
}

const [STORED, DEFLATED] = [0, 8];
/** bzip2, zstd and xz, which are known by their first bytes and check themselves. */
const SELF_DESCRIBED = [12, 93, 95];
const UNIX = 3;
const SYMBOLIC_LINK = 0o12;
const READ_BYTES = 1024 * 1024;
const GZIP_HEADER = Buffer.from('1f8b0800000000000003', 'hex');
const PASSED_OVER = /(^|\/)(__MACOSX\/|\.(?!\.?\/))|\/$/;
const DOCUMENT_PART = /^(\[Content_Types\]\.xml|META-INF\/manifest\.xml|Index\/Document\.iwa)$/;

/** The files of an archive, in its order. */
export async function listZip(store: Store): Promise<ZipMember[]> {
  const cache = new CachedStore(store, Buffer.alloc(0));
  const entries: { path: string; entry: yauzl.Entry }[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new StoreReader(cache, store.size), store.size, {
      decodeStrings: false,
    });
    for await (const entry of zip.eachEntry()) entries.push({ path: nameOf(entry), entry });
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code) throw thrown;
    const cause = `corrupt or cut off (${messageOf(thrown).split('. ')[0]})`;
    throw new Refusal(
      'ERR_CORRUPT_INPUT',
      `This is a zip archive or an xlsx workbook that is ${cause}. Fetch it again, or save the sheet as CSV.`,
      thrown,
    );
  }
  if (entries.some(({ path }) => DOCUMENT_PART.test(path)))
    throw new Refusal(
      'ERR_CORRUPT_INPUT',
      'This is an xlsx workbook or another office document, not text. Open it, and save the sheet as CSV.',
    );
  return entries
    .filter(({ path, entry }) => !PASSED_OVER.test(path) && !isSymbolicLink(entry))
    .map(({ path, entry }) => ({ path, read: (archive, signal) => readMember(entry, archive, signal) }));
}

/** Its content is the path that it points to. */
function isSymbolicLink({ versionMadeBy, externalFileAttributes }: yauzl.Entry): boolean {
  return versionMadeBy >> 8 === UNIX && externalFileAttributes >>> 28 === SYMBOLIC_LINK;
}

/** Many tools write UTF-8 without setting the flag for it. */
function nameOf({ generalPurposeBitFlag, fileNameRaw, extraFields }: yauzl.Entry): string {
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? 0x800 : 0);
  return yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
}

async function* readMember(entry: yauzl.Entry, store: Store, signal: AbortSignal): AsyncGenerator<Buffer> {
  const { compressionMethod: method, relativeOffsetOfLocalHeader: offset } = entry;
  if (entry.isEncrypted())
    throw new Refusal('ERR_CORRUPT_INPUT', 'This member is encrypted. Unzip it with its password first.');
  if (![STORED, DEFLATED, ...SELF_DESCRIBED].includes(method))
    throw new Refusal(
      'ERR_CORRUPT_INPUT',
      `This member is packed by method ${method} of zip, which cannot be read here. Unzip it first.`,
    );
  const header = offset + 30 <= store.size ? await store.read(offset, offset + 30) : undefined;
  if (header?.readUInt32LE(0) !== 0x04034b50) throw corrupt('zip', new Error('a header is missing'));
  const start = offset + header.length + header.readUInt16LE(26) + header.readUInt16LE(28);
  const end = start + entry.compressedSize;
  if (end > store.size) throw corrupt('zip', new Error('unexpected end of file'));
  if (start === end && entry.uncompressedSize === 0) return;
  const stored = readRange(store.locator, start, end, { readSize: READ_BYTES, signal });
  if (SELF_DESCRIBED.includes(method)) return yield* stored;
  const input = new ByteQueue(asGzip(method === STORED ? asStoredBlocks(stored) : stored, entry));
  try {
    const chunkSize = Math.max(1024, Math.min(READ_BYTES, entry.uncompressedSize));
    yield* runEngine(zlib.createGunzip({ chunkSize }), input, 'zip');
  } finally {
    await input.close();
  }
}

/** yauzl checks no CRC. zlib does, on its own thread, once the data is framed as gzip. */
async function* asGzip(
  deflated: AsyncIterable<Buffer>,
  { crc32, uncompressedSize }: yauzl.Entry,
): AsyncGenerator<Buffer> {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc32, 0);
  trailer.writeUInt32LE(uncompressedSize % 2 ** 32, 4);
  yield GZIP_HEADER;
  yield* deflated;
  yield trailer;
}

async function* asStoredBlocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks)
    yield zlib.deflateRawSync(chunk, { level: 0, finishFlush: zlib.constants.Z_SYNC_FLUSH });
  yield zlib.deflateRawSync(Buffer.alloc(0));
}

class StoreReader extends yauzl.RandomAccessReader {
  constructor(
    private readonly cache: CachedStore,
    private readonly size: number,
  ) {
    super();
  }

  override read(
    buffer: Buffer,
    index: number,
    length: number,
    offset: number,
    done: (error: Error | null, length?: number) => void,
  ): void {
    if (offset + length > this.size) setImmediate(done, new Error('unexpected end of file'));
    else this.cache.read(offset, offset + length).then((bytes) => done(null, bytes.copy(buffer, index)), done);
  }
}
