import { CR, LF } from '../../bytes/ascii.js';
import { putText } from '../../bytes/put-text.js';
import { END, NEXT, START, STRIDE } from '../../bytes/record-table.js';
import type { Block } from './block.js';

const EMPTY = Buffer.alloc(0);
/** Strings are encoded while they are few, so that the collector never has to move them. */
const TEXT_LENGTH = 8 * 1024;
/** The most bytes of UTF-8 for one code unit of a string. */
const BYTES_PER_UNIT = 3;

/** Whether the bytes of a block are already its records, each with a line feed after it. */
export function isAsWritten({ isAsRead, isUtf8, range, data }: Block): boolean {
  const isLf = range.format.framing.lineSyntax?.terminator === LF;
  return isAsRead && isUtf8 && isLf && data.at(-1) === LF && !data.includes(CR);
}

/** Collects lines, each with a line feed after it. It reuses its memory, since Buffers that wait are freed late. */
export class LineWriter {
  private store: Buffer = EMPTY;
  /** How much of the store is filled. Whoever has called `open` may move it. */
  length = 0;
  private texts: string[] = [];
  private textLength = 0;
  /** Bytes that are all that has been added so far, and need no copy if they stay so. */
  private lone: Buffer | undefined = undefined;

  /** About how many bytes are held. */
  get size(): number {
    return this.length + this.textLength + (this.lone?.length ?? 0);
  }

  addText(line: string): void {
    this.texts.push(line);
    this.textLength += line.length + 1;
    if (this.textLength > TEXT_LENGTH) this.settle();
  }

  /** `block` tells the encoding of a record that was not transcoded. */
  addLine(line: Uint8Array, block: Block | undefined): void {
    this.settle();
    this.append(line);
    if (block && !block.isUtf8) this.append(block.range.format.codec.encode('\n'));
    else this.putByte(LF);
  }

  /** Readies the store for a line that is made in place, with `reserve` and `put`, and returns where that starts. */
  open(): number {
    this.settle();
    return this.length;
  }

  /** Adds a part of the open line. */
  put(text: string): void {
    const room = text.length > 2 * TEXT_LENGTH ? Buffer.byteLength(text) : text.length * BYTES_PER_UNIT;
    this.length = putText(this.reserve(room), this.length, text);
  }

  putByte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  /** The store, with at least so much room after `length`. */
  reserve(room: number): Buffer {
    return this.length + room > this.store.length ? this.grow(room) : this.store;
  }

  /** The bytes must stay as they are. */
  addBytes(bytes: Buffer): void {
    if (this.size === 0) this.lone = bytes;
    else {
      this.settle();
      this.append(bytes);
    }
  }

  /** Adds each run of records that already stand one line feed apart as it is. */
  addRecords(block: Block): void {
    const { data, table, isUtf8 } = block.retain();
    let runStart = -1;
    for (let entry = 0; entry < table.length; entry += STRIDE) {
      const end = table[entry + END];
      if (runStart < 0) runStart = table[entry + START];
      const endsInLf = isUtf8 && table[entry + NEXT] === end + 1 && data[end] === LF;
      if (endsInLf && table[entry + STRIDE + START] === end + 1) continue;
      if (endsInLf) this.addBytes(data.subarray(runStart, end + 1));
      else this.addLine(data.subarray(runStart, end), block);
      runStart = -1;
    }
  }

  take(): Buffer {
    if (this.texts.length > 0) this.settle();
    const bytes = this.lone ?? Buffer.from(this.store.subarray(0, this.length));
    this.lone = undefined;
    this.length = 0;
    return bytes;
  }

  /** Moves whatever waits outside the store into it. */
  private settle(): void {
    if (this.lone) this.append(this.lone);
    this.lone = undefined;
    if (this.texts.length === 0) return;
    this.texts.push('');
    this.put(this.texts.join('\n'));
    this.texts = [];
    this.textLength = 0;
  }

  private append(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  private grow(room: number): Buffer {
    const grown = Buffer.allocUnsafe(Math.max(this.length + room, this.store.length * 4));
    this.store.copy(grown, 0, 0, this.length);
    this.store = grown;
    return grown;
  }
}
