// Each of these stops at a NUL, which the caller puts after the line, so none has to look out for its end.
import { SPLATS } from '../memory-map';
import { BOOLEAN, NULL, NUMBER } from '../spans';
import { BACKSLASH, QUOTE, readHex, shortEscape, unplainBits } from './escapes';

const EACH_BYTE: u64 = <u64>0x01010101 | ((<u64>0x01010101) << 32);

/** Set to 1 by a string that has an escape that would not be written so. */
export let hasNeedlessEscape = 0;

export function forgetEscapes(): void {
  hasNeedlessEscape = 0;
}

/** The end of a number or a literal, or 0. */
export function skipBare(start: usize): usize {
  if (load<u8>(start) <= 0x39) return inline.always(skipShortNumber(start));
  const word = load<u32>(start);
  // The words "null", "true" and "false".
  if (word === 0x6c6c756e || word === 0x65757274) return start + 4;
  return word === 0x736c6166 && load<u8>(start + 4) === 0x65 ? start + 5 : 0;
}

export function kindOfBare(first: i32): i32 {
  return select(NUMBER, select(NULL, BOOLEAN, first === 0x6e), first <= 0x39);
}

export function skipSpaces(start: usize): usize {
  let pointer = start;
  // A bit for each of the space, the tab and the line ends.
  while (load<u8>(pointer) <= 0x20 && (<u64>0x100002600 >> <u64>load<u8>(pointer)) & 1) pointer++;
  return pointer;
}

export function skipPlain(start: usize): usize {
  let pointer = start;
  let bits = inline.always(unplainBits(v128.load(pointer)));
  // Most strings are short, and are spared the check of the stack that V8 puts into a loop.
  if (bits) return pointer + ctz(bits);
  do {
    pointer += 16;
    bits = inline.always(unplainBits(v128.load(pointer)));
  } while (!bits);
  return pointer + ctz(bits);
}

/** From where the plain part of a string stops to its closing quote, or 0. */
export function skipEscaped(start: usize): usize {
  let pointer = start;
  while (load<u8>(pointer) === BACKSLASH) {
    const letter = <i32>load<u8>(pointer + 1);
    if (letter === 0x75 ? readHex(pointer + 2) < 0 : shortEscape(letter) === 0) return 0;
    hasNeedlessEscape |= <i32>(letter === 0x75 || letter === 0x2f);
    pointer = inline.always(skipPlain(pointer + (letter === 0x75 ? 6 : 2)));
  }
  return load<u8>(pointer) === QUOTE ? pointer : 0;
}

/** Takes digits with at most a point, under 16 bytes in all, from one look at them. */
function skipShortNumber(start: usize): usize {
  const shifted = i8x16.add(v128.load(start), v128.load(SPLATS + 0x50 * 16));
  const others = i8x16.bitmask(i8x16.gt_s(shifted, v128.load(SPLATS + 0x89 * 16)));
  const whole = <usize>ctz(others);
  const hasPoint = load<u8>(start + whole) === 0x2e;
  const length = select<usize>(<usize>ctz(others & (others - 1)), whole, hasPoint);
  const isOdd =
    <i32>(whole === 0) |
    <i32>(length > 15) |
    <i32>(length === whole + 1) |
    (<i32>(load<u8>(start) === 0x30) & <i32>(whole > 1)) |
    <i32>((load<u8>(start + length) | 0x20) === 0x65);
  return isOdd ? skipNumber(start) : start + length;
}

function skipNumber(start: usize): usize {
  let digits = start;
  if (load<u8>(digits) === 0x2d) digits++;
  let pointer = inline.always(skipDigits(digits));
  if (pointer === digits || (load<u8>(digits) === 0x30 && pointer > digits + 1)) return 0;
  if (load<u8>(pointer) === 0x2e) {
    digits = pointer + 1;
    pointer = inline.always(skipDigits(digits));
    if (pointer === digits) return 0;
  }
  if ((load<u8>(pointer) | 0x20) !== 0x65) return pointer;
  const sign = load<u8>(pointer + 1);
  digits = pointer + (sign === 0x2b || sign === 0x2d ? 2 : 1);
  pointer = skipDigits(digits);
  return pointer === digits ? 0 : pointer;
}

function skipDigits(start: usize): usize {
  let pointer = start;
  while (true) {
    // The high bit of each byte that is no digit. A carry out of one can only spoil those after it.
    const word = load<u64>(pointer) ^ (EACH_BYTE * 0x30);
    const others = (word | (word + EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80);
    if (others) return pointer + <usize>(ctz(others) >> 3);
    pointer += 8;
  }
}
