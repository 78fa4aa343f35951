import { LF } from '../text/ascii.js';
import type { Block } from '../text/block.js';
import { END, NEXT, START, STRIDE } from '../text/record-table.js';

const NEWLINE = Buffer.of(LF);
/** Strings are encoded while they are few, so that the collector never has to move them. */
const TEXT_BYTES = 8 * 1024;

/** Collects lines, each with a line feed after it, into one Buffer. */
export class LineWriter {
  /** About how many bytes are held. */
  size = 0;
  private parts: Uint8Array[] = [];
  private encodedSize = 0;
  private texts: string[] = [];

  addText(line: string): void {
    this.texts.push(line);
    this.size += line.length + 1;
    if (this.size - this.encodedSize > TEXT_BYTES) this.encodeText();
  }

  /** `block` tells the encoding of a record that was not transcoded. */
  addLine(line: Uint8Array, block: Block | undefined): void {
    this.addBytes(line);
    this.addBytes(!block || block.isUtf8 ? NEWLINE : block.range.format.codec.encode('\n'));
  }

  addBytes(bytes: Uint8Array): void {
    this.encodeText();
    this.parts.push(bytes);
    this.size += bytes.length;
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
    this.encodeText();
    const { parts } = this;
    this.parts = [];
    this.size = 0;
    this.encodedSize = 0;
    return parts.length === 1 && Buffer.isBuffer(parts[0]) ? parts[0] : Buffer.concat(parts);
  }

  private encodeText(): void {
    if (this.texts.length === 0) return;
    this.texts.push('');
    this.parts.push(Buffer.from(this.texts.join('\n')));
    this.texts = [];
    this.encodedSize = this.size;
  }
}
