import { ZERO } from './ascii.js';

/** A call into Node costs more than a loop over so many characters. */
const LONGEST_LOOPED = 48;
/** The same where the loop escapes them too, and so saves more calls. */
export const LONGEST_ESCAPED = 128;
const DAY_MS = 86_400_000;
/** The years 0 to 9999, which ISO 8601 writes in four digits. */
const [EARLIEST_MS, LATEST_MS] = [-62_167_219_200_000, 253_402_300_799_999];
const ISO_TEMPLATE = Buffer.from('0000-00-00T00:00:00.000Z');

/** Writes a text as UTF-8, and returns where it ends. There must be room for three bytes for each code unit. */
export function putText(bytes: Buffer, start: number, text: string): number {
  const { length } = text;
  if (length > LONGEST_LOOPED) return start + bytes.write(text, start);
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code >= 0x80) return start + bytes.write(text, start);
    bytes[start + index] = code;
  }
  return start + length;
}

/** Writes a code unit beyond ASCII as UTF-8, and returns where it ends; -1 for half of a surrogate pair. */
export function putWide(bytes: Buffer, start: number, code: number): number {
  if (code >= 0xd800 && code <= 0xdfff) return -1;
  let end = start;
  if (code < 0x800) bytes[end++] = 0xc0 | (code >> 6);
  else {
    bytes[end++] = 0xe0 | (code >> 12);
    bytes[end++] = 0x80 | ((code >> 6) & 0x3f);
  }
  bytes[end] = 0x80 | (code & 0x3f);
  return end + 1;
}

/** 1 for each ASCII character that passes the test, and 0 for the others. */
export function asciiTable(test: (character: string) => boolean): Uint8Array {
  return Uint8Array.from({ length: 0x80 }, (_, code) => Number(test(String.fromCharCode(code))));
}

/** Writes what `toISOString()` gives, several times as fast, and returns where it ends; -1 for a year that is not plain. */
export function putTime(bytes: Buffer, start: number, time: number): number {
  if (!(time >= EARLIEST_MS && time <= LATEST_MS)) return -1;
  const days = Math.floor(time / DAY_MS);
  const clock = (time - days * DAY_MS) | 0;
  // Counted from 1 March of the year -400, so that a leap day is the last of its year, and nothing is negative.
  const count = days + 865_565;
  const century = ((4 * count + 3) / 146_097) | 0;
  const inCentury = count - ((century * 146_097) >> 2);
  const year = ((4 * inCentury + 3) / 1461) | 0;
  const inYear = inCentury - ((year * 1461) >> 2);
  const month = ((5 * inYear + 2) / 153) | 0;
  for (let index = 0; index < ISO_TEMPLATE.length; index++) bytes[start + index] = ISO_TEMPLATE[index];
  putDigits(bytes, start + 4, century * 100 + year - 400 + (month < 10 ? 0 : 1));
  putDigits(bytes, start + 7, month < 10 ? month + 3 : month - 9);
  putDigits(bytes, start + 10, inYear - (((153 * month + 2) / 5) | 0) + 1);
  putDigits(bytes, start + 13, (clock / 3_600_000) | 0);
  putDigits(bytes, start + 16, ((clock / 60_000) | 0) % 60);
  putDigits(bytes, start + 19, ((clock / 1000) | 0) % 60);
  putDigits(bytes, start + 23, clock % 1000);
  return start + ISO_TEMPLATE.length;
}

function putDigits(bytes: Buffer, end: number, number: number): void {
  for (let rest = number, at = end - 1; rest > 0; rest = (rest / 10) | 0) bytes[at--] = ZERO + (rest % 10);
}
