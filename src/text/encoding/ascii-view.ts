import type { Codec } from './codec.js';

const OTHER = 0xff;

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
  const littleEndian = codec.name.endsWith('le');
  const units = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const view = Buffer.allocUnsafe(Math.floor(bytes.length / width));
  for (let index = 0; index < view.length; index++) {
    const unit = width === 2 ? units.getUint16(index * 2, littleEndian) : units.getUint32(index * 4, littleEndian);
    view[index] = unit < 0x80 ? unit : OTHER;
  }
  return isComplete && bytes.length % width ? Buffer.concat([view, Buffer.of(OTHER)]) : view;
}

/** The index of a character's first byte, found without reading from the start; the length where none is certain. */
export function firstCertainCharacter(window: Buffer, codec: Codec): number {
  if (!codec.characterLength) return 0;
  // No later byte of a character is below 0x30.
  const index = window.findIndex((byte) => byte < 0x30);
  return index < 0 ? window.length : index;
}
