// The layout of each record is in PKWARE's APPNOTE.TXT, section 4.3. yauzl's own reader is not used, since it trusts a
// count of entries that may have wrapped, and refuses padding.
import yauzl from 'yauzl';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import type { Store } from '../bytes/store.js';

/** What the central directory says of one file, folder or link. */
export interface Entry {
  rawName: Buffer;
  extraFields: yauzl.ExtraField[];
  system: number;
  flags: number;
  method: number;
  crc: number;
  storedSize: number;
  size: number;
  attributes: number;
  headerOffset: number;
}

interface Directory {
  start: number;
  end: number;
  /** A writer without Zip64 keeps only the low 16 bits of it, or stops at 65,535. */
  count: number;
}

const [ENTRY_MARK, END_MARK, END64_MARK, LOCATOR_MARK] = [0x02014b50, 0x06054b50, 0x06064b50, 0x07064b50];
const [ENTRY_BYTES, END_BYTES, END64_BYTES, LOCATOR_BYTES] = [46, 22, 56, 20];
const LONGEST_FIELD = 0xffff;
const LONGEST_ENTRY = ENTRY_BYTES + 3 * LONGEST_FIELD;
const LONGEST_ENDING = LOCATOR_BYTES + END_BYTES + LONGEST_FIELD;
const READ_BYTES = 1024 * 1024;
const ZIP64_FIELD = 1;
/** Stands for a size or an offset that a Zip64 record or field holds. */
const IN_ZIP64 = 0xffffffff;

/** Gives every entry of the archive in its order, and then throws a `Refusal` if any may be missing. */
export async function* readDirectory(store: Store): AsyncGenerator<Entry> {
  try {
    yield* readEntries(store, await findDirectory(store));
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code || (thrown as Error).name === 'AbortError') throw thrown;
    const reason = `This is a zip archive or an xlsx workbook that is corrupt or cut off (${messageOf(thrown)}). Fetch it again, or save the sheet as CSV.`;
    throw new Refusal('ERR_CORRUPT_INPUT', reason, thrown);
  }
}

async function findDirectory(store: Store): Promise<Directory> {
  const { tail, tailStart, dataEnd } = await readTail(store);
  const endsArchive = (index: number): boolean => {
    if (tail.readUInt32LE(index) !== END_MARK) return false;
    // The mark may also occur in the comment, where the fields that follow it make no sense.
    const start = tail.readUInt32LE(index + 16);
    const end = tailStart + index + END_BYTES + tail.readUInt16LE(index + 20);
    return (start <= tailStart + index || start === IN_ZIP64) && end >= dataEnd && end <= store.size;
  };
  let index = tail.length - END_BYTES;
  while (index >= 0 && !endsArchive(index)) index--;
  if (index < 0) throw new Error('it does not end with its directory');
  if (index < LOCATOR_BYTES || tail.readUInt32LE(index - LOCATOR_BYTES) !== LOCATOR_MARK) {
    refuseSplit(tail.readUInt16LE(index + 4));
    return { start: tail.readUInt32LE(index + 16), end: tailStart + index, count: tail.readUInt16LE(index + 10) };
  }
  const end = readUInt64(tail, index - LOCATOR_BYTES + 8);
  const record = end + END64_BYTES <= store.size ? await store.read(end, end + END64_BYTES) : undefined;
  if (record?.readUInt32LE(0) !== END64_MARK) throw new Error('its Zip64 record is missing');
  const recordEnd = end + Math.max(END64_BYTES, 12 + readUInt64(record, 4));
  if (recordEnd < tailStart + index - LOCATOR_BYTES) throw new Error('other data follows its Zip64 record');
  refuseSplit(record.readUInt32LE(16));
  return { start: readUInt64(record, 48), end, count: readUInt64(record, 32) };
}

/** Reads the bytes that must hold the end record. `dataEnd` is where the zeros begin that fill a writer's last block. */
async function readTail(store: Store): Promise<{ tail: Buffer; tailStart: number; dataEnd: number }> {
  // The end record may itself end in zeros, so each read overlaps the one before it by that much.
  for (let end = store.size; ; ) {
    const tailStart = Math.max(0, end - LONGEST_ENDING - END_BYTES);
    const tail = await store.read(tailStart, end);
    const dataEnd = tailStart + tail.findLastIndex((byte) => byte !== 0) + 1;
    if (tailStart === 0 || end - dataEnd <= END_BYTES) return { tail, tailStart, dataEnd };
    end = dataEnd + END_BYTES;
  }
}

function refuseSplit(disk: number): void {
  if (disk !== 0) throw new Error('it is one part of a split archive');
}

async function* readEntries(store: Store, { start, end, count }: Directory): AsyncGenerator<Entry> {
  let [offset, found] = [start, 0];
  let ahead: Buffer = Buffer.alloc(0);
  for (; ; found++) {
    if (ahead.length < Math.min(LONGEST_ENTRY, end - offset))
      ahead = await store.read(offset, Math.min(end, offset + READ_BYTES));
    if (ahead.length < ENTRY_BYTES || ahead.readUInt32LE(0) !== ENTRY_MARK) break;
    const length = ENTRY_BYTES + ahead.readUInt16LE(28) + ahead.readUInt16LE(30) + ahead.readUInt16LE(32);
    if (length > ahead.length) break;
    yield parseEntry(ahead);
    ahead = ahead.subarray(length);
    offset += length;
  }
  if (offset === end && found >= count) return;
  if (ahead.length >= 4 && ahead.readUInt32LE(0) === END_MARK) throw new Error('another zip follows its end');
  // Other data, such as a signature, may follow the last entry, but only where it is too short to hide a wrapped count.
  if (found === 0 || found !== count || end - offset >= 2 ** 16 * ENTRY_BYTES)
    throw new Error('its directory is damaged');
}

function parseEntry(bytes: Buffer): Entry {
  const nameEnd = ENTRY_BYTES + bytes.readUInt16LE(28);
  const extraFields = yauzl.parseExtraFields(bytes.subarray(nameEnd, nameEnd + bytes.readUInt16LE(30)));
  const wide = extraFields.find(({ id }) => id === ZIP64_FIELD)?.data;
  let wideIndex = 0;
  // The Zip64 field holds only the values that did not fit, in this order.
  const [size, storedSize, headerOffset] = [24, 20, 42].map((index) => {
    const value = bytes.readUInt32LE(index);
    if (value !== IN_ZIP64 || !wide) return value;
    wideIndex += 8;
    if (wideIndex > wide.length) throw new Error('a Zip64 field is too short');
    return readUInt64(wide, wideIndex - 8);
  });
  return {
    rawName: bytes.subarray(ENTRY_BYTES, nameEnd),
    extraFields,
    system: bytes[5],
    flags: bytes.readUInt16LE(8),
    method: bytes.readUInt16LE(10),
    crc: bytes.readUInt32LE(16),
    storedSize,
    size,
    attributes: bytes.readUInt32LE(38),
    headerOffset,
  };
}

function readUInt64(bytes: Buffer, index: number): number {
  return Number(bytes.readBigUInt64LE(index));
}
