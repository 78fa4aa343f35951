import { isAscii, isUtf8, transcode } from 'node:buffer';
import { kernel } from '../../kernel/load-kernel.js';
import type { Codec } from './codec.js';

const REPLACEMENT = '\ufffd';

export const utf8: Codec = {
  name: 'utf-8',
  width: 1,
  extendsAscii: true,
  decode: (bytes) => bytes.toString(),
  toUtf8: (bytes) => (isUtf8(bytes) ? bytes : undefined),
  encode: (text) => Buffer.from(text),
};

/** The encodings that need no tables, and so no iconv-lite. */
export const UNICODE_CODECS: readonly Codec[] = [utf8, utf16('le'), utf16('be'), utf32('le'), utf32('be')];

function utf16(order: 'le' | 'be'): Codec {
  const swap = (bytes: Buffer): Buffer => (order === 'le' ? bytes : Buffer.from(bytes).swap16());
  return {
    name: `utf-16${order}`,
    width: 2,
    extendsAscii: false,
    decode(bytes) {
      const stray = bytes.length % 2;
      const text = swap(bytes.subarray(0, bytes.length - stray)).toString('utf16le');
      return text.toWellFormed() + REPLACEMENT.repeat(stray);
    },
    toUtf8(bytes) {
      if (bytes.length % 2) return undefined;
      const narrowed = kernel().narrowUtf16(bytes, order === 'be');
      if (isAscii(narrowed)) return narrowed;
      const units = swap(bytes);
      if (!hasPairedSurrogates(units)) return undefined;
      // Node built without ICU has no transcode().
      return transcode ? transcode(units, 'utf16le', 'utf8') : Buffer.from(units.toString('utf16le'));
    },
    encode: (text) => swap(Buffer.from(text, 'utf16le')),
  };
}

/** The code units must be little-endian. */
function hasPairedSurrogates(units: Buffer): boolean {
  for (let index = 1; index < units.length; index += 2) {
    if ((units[index] & 0xf8) !== 0xd8) continue;
    index += 2;
    if (units[index - 2] >= 0xdc || (units[index] & 0xfc) !== 0xdc) return false;
  }
  return true;
}

function utf32(order: 'le' | 'be'): Codec {
  const read = (bytes: Buffer): { text: string; isValid: boolean } => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let text = '';
    let isValid = true;
    for (let index = 0; index < bytes.length; index += 4) {
      const point = index + 4 <= bytes.length ? view.getUint32(index, order === 'le') : -1;
      const isScalar = point >= 0 && point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
      text += isScalar ? String.fromCodePoint(point) : REPLACEMENT;
      isValid &&= isScalar;
    }
    return { text, isValid };
  };
  return {
    name: `utf-32${order}`,
    width: 4,
    extendsAscii: false,
    decode: (bytes) => read(bytes).text,
    toUtf8(bytes) {
      const { text, isValid } = read(bytes);
      return isValid ? Buffer.from(text) : undefined;
    },
    encode(text) {
      const points = Array.from(text, (character) => character.codePointAt(0) as number);
      const view = new DataView(new ArrayBuffer(points.length * 4));
      for (const [index, point] of points.entries()) view.setUint32(index * 4, point, order === 'le');
      return Buffer.from(view.buffer);
    },
  };
}
