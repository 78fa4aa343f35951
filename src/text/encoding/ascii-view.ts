import { NEXT, type RecordTable, START, STRIDE } from '../../bytes/record-table.js';
import { kernel } from '../../kernel/load-kernel.js';
import type { Codec } from './codec.js';

const OTHER = 0x80;

/**
 * One byte for each whole code unit: the character where it is ASCII, and a byte above 0x7f where it is not. That lets
 * the kernel find structure in any encoding. `bytes` must begin with a character; one cut off at the end is left out.
 */
export function asciiView(bytes: Buffer, codec: Codec, isComplete = false): Buffer {
  const { width, characterLength } = codec;
  if (characterLength) {
    const view = Buffer.from(bytes);
    for (let index = 0; index < bytes.length; ) {
      let length = characterLength(bytes, index);
      if (index + length > bytes.length) {
        if (!isComplete) return view.subarray(0, index);
        length = 1;
      }
      for (index++; --length > 0; ) view[index++] = OTHER;
    }
    return view;
  }
  if (width === 1) return bytes;
  const isBigEndian = codec.name.endsWith('be');
  const view = width === 2 ? kernel().narrowUtf16(bytes, isBigEndian) : narrowUtf32(bytes, isBigEndian);
  return isComplete && bytes.length % width ? Buffer.concat([view, Buffer.of(OTHER)]) : view;
}

/** Turns the table of a view into that of the `length` bytes that it was made from. */
export function widenTable(table: RecordTable, { width }: Codec, length: number): RecordTable {
  for (let entry = 0; entry < table.length && width > 1; entry += STRIDE) {
    for (let field = START; field <= NEXT; field++)
      table[entry + field] = Math.min(length, table[entry + field] * width);
  }
  return table;
}

/** The index of a character's first byte, found without reading from the start; the length where none is certain. */
export function firstCertainCharacter(window: Buffer, codec: Codec): number {
  if (!codec.characterLength) return 0;
  // No later byte of a character is below 0x30.
  const index = window.findIndex((byte) => byte < 0x30);
  return index < 0 ? window.length : index;
}

function narrowUtf32(bytes: Buffer, isBigEndian: boolean): Buffer {
  const units = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const view = Buffer.allocUnsafe(bytes.length >> 2);
  for (let index = 0; index < view.length; index++)
    view[index] = Math.min(OTHER, units.getUint32(index * 4, !isBigEndian));
  return view;
}
