import { MINUS, POINT, ZERO } from './ascii.js';
import { putText } from './put-text.js';

/** Room for any number, such as `-0.0000012345678901234567`. */
export const NUMBER_BYTES = 32;
const LARGEST = 2 ** 31 - 1;
const SCALE = 10_000;

/** Writes what `String()` gives, and returns where it ends. */
export function putNumber(bytes: Buffer, start: number, number: number): number {
  const size = Math.abs(number);
  if (!(size < LARGEST)) return putText(bytes, start, String(number));
  const whole = size | 0;
  const scaled = Math.round(size * SCALE);
  // No two numerals of up to 15 digits are the same double, so one that gives the number back is its shortest.
  if (scaled / SCALE !== size) return putText(bytes, start, String(number));
  let end = start;
  if (number < 0) bytes[end++] = MINUS;
  for (let rest = whole; rest > 9; rest = (rest / 10) | 0) end++;
  for (let rest = whole, at = end++; at >= (number < 0 ? start + 1 : start); rest = (rest / 10) | 0)
    bytes[at--] = ZERO + (rest % 10);
  let fraction = (scaled - whole * SCALE) | 0;
  if (fraction > 0) bytes[end++] = POINT;
  for (; fraction > 0; fraction = (fraction % 1000) * 10) bytes[end++] = ZERO + ((fraction / 1000) | 0);
  return end;
}
