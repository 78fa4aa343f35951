import { isAscii, isUtf8 } from 'node:buffer';
import { decodeAscii, decodeUtf8 } from '../../bytes/buffers.js';
import { END, type RecordTable, START, STRIDE } from '../../bytes/record-table.js';
import { expectRoomInString } from '../../bytes/string-limit.js';
import { Refusal } from '../../errors/fault.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import type { Block } from './block.js';

/** A window of this size stays in the processor's first cache, and a kept line holds little else in memory. */
const WINDOW_BYTES = 16 * 1024;
const LEAP = 16 * STRIDE;

type TextKind = 'ascii' | 'valid' | 'unchecked';

/** Decodes the records of a block, asked for in order. ASCII is decoded many records at a time. */
export class BlockText {
  private readonly data: Buffer;
  private readonly table: RecordTable;
  private readonly isUtf8: boolean;
  private window = '';
  private windowStart = 0;
  private windowEnd = -1;
  private kind: TextKind = 'unchecked';

  constructor(
    private readonly block: Block,
    private readonly replaces = block.range.format.layout.replacesInvalid,
  ) {
    this.data = block.data;
    this.table = block.table;
    this.isUtf8 = block.isUtf8;
  }

  /** Throws a `Refusal` for invalid text. */
  at(row: number): string {
    const start = this.table[row * STRIDE + START];
    const end = this.table[row * STRIDE + END];
    if (end > this.windowEnd || start < this.windowStart) this.moveWindow(row, start, end);
    if (this.kind === 'ascii') return this.window.slice(start - this.windowStart, end - this.windowStart);
    if (this.kind === 'valid') return decodeUtf8(this.data, start, end);
    return decodeRecord(this.data.subarray(start, end), this.block, this.replaces);
  }

  /** `at` for a record whose neighbours are not wanted. */
  alone(row: number): string {
    const start = this.table[row * STRIDE + START];
    return decodeRecord(this.data.subarray(start, this.table[row * STRIDE + END]), this.block, this.replaces);
  }

  private moveWindow(row: number, start: number, firstEnd: number): void {
    expectRoomInString(firstEnd - start);
    const { table } = this;
    let end = firstEnd;
    let entry = (row + 1) * STRIDE;
    // A whole block has no gaps to look for.
    for (const isWhole = this.block.isWhole; isWhole && entry + LEAP < table.length; entry += LEAP) {
      if (table[entry + LEAP + END] - start > WINDOW_BYTES) break;
      end = table[entry + LEAP - STRIDE + END];
    }
    // A window stops at a gap that a filter left, so that a kept string pins only its neighbours.
    for (; entry < table.length; entry += STRIDE) {
      if (table[entry + END] - start > WINDOW_BYTES || table[entry + START] - end > 8) break;
      end = table[entry + END];
    }
    this.windowStart = start;
    this.windowEnd = end;
    if (!this.isUtf8) this.kind = 'unchecked';
    // For a single record, checking for ASCII costs more than it saves.
    else this.kind = this.replaces && end === firstEnd ? 'valid' : this.kindOf(this.data.subarray(start, end));
    if (this.kind === 'ascii') this.window = decodeAscii(this.data, start, end);
  }

  private kindOf(bytes: Buffer): TextKind {
    if (isAscii(bytes)) return 'ascii';
    return this.replaces || (isUtf8(bytes) && splitsAtCharacters(this.block)) ? 'valid' : 'unchecked';
  }
}

/** Whether every record of a block is sure to be valid UTF-8. */
export function holdsValidUtf8(block: Block): boolean {
  return block.isUtf8 && isUtf8(block.data) && splitsAtCharacters(block);
}

/** Valid bytes hold only valid records if no record can end inside a character. */
function splitsAtCharacters(block: Block): boolean {
  const { newline, delimiter } = block.range.format.layout;
  return newline !== undefined || isUtf8(delimiter);
}

/** Decodes one record's bytes, as they are in `block`. Throws a `Refusal` for invalid text. */
export function decodeRecord(bytes: Buffer, block: Block | undefined, replaces: boolean): string {
  expectRoomInString(bytes.length);
  const codec = !block || block.isUtf8 ? utf8 : block.range.format.codec;
  if (replaces) return codec.decode(bytes);
  const valid = codec.toUtf8(bytes);
  if (!valid) throw new Refusal('ERR_INVALID_TEXT', explainInvalidText(bytes, codec));
  return valid.toString();
}
