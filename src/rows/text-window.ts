import { isAscii } from 'node:buffer';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';

/** A window of this size stays in the processor's first cache, and a kept cell holds little else in memory. */
const WINDOW_BYTES = 16 * 1024;

/** Decodes cells of rows that are read in order. Cutting one from decoded ASCII costs far less than a call into Node. */
export class TextWindow {
  private text: string | undefined = undefined;
  private start = 0;
  private end = 0;

  constructor(private readonly data: Buffer) {}

  /** `rowStart` is where the cell's row starts, since its other cells may be read next. */
  decode(rowStart: number, start: number, end: number): string {
    const { data } = this;
    if (rowStart < this.start || (end > this.end && rowStart > this.start) || this.end === 0) {
      this.start = rowStart;
      this.end = Math.min(data.length, rowStart + WINDOW_BYTES);
      this.text = isAscii(data.subarray(rowStart, this.end)) ? decodeAscii(data, rowStart, this.end) : undefined;
    }
    if (this.text === undefined || end > this.end) return decodeUtf8(data, start, end);
    return this.text.slice(start - this.start, end - this.start);
  }
}
