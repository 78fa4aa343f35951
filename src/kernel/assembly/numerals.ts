// The plain twins of these are Number() and String().
import { POWERS_OF_TEN } from '../memory-map';

const EACH_BYTE: u64 = <u64>0x01010101 | ((<u64>0x01010101) << 32);
export const EXACT_DIGITS: usize = 15;
/** The largest power of ten that is exact in a double. */
const MOST_DECIMALS = 22;
const HIDDEN_BIT: i64 = (<i64>1) << 52;

/** Whether the last numeral of more than `EXACT_DIGITS` digits has just the digits that `String()` gives of its value. */
export let wasShortest = false;

/** The correctly rounded value of a plain decimal of up to 18 digits, or of a whole number of up to 15. Otherwise NaN. */
export function readNumeral(start: usize, end: usize, mark: i32): f64 {
  const isNegative = load<u8>(start) === 0x2d;
  const first = start + <usize>isNegative;
  const length = end - first;
  const magnitude = length - 1 < 8 ? inline.always(readWord(first, length, mark)) : readLong(first, end, mark);
  return reinterpret<f64>(reinterpret<u64>(magnitude) | ((<u64>isNegative) << 63));
}

/** All at once, since a loop would be mispredicted at the end of nearly every numeral. The last digit is the top byte. */
function readWord(first: usize, length: usize, mark: i32): f64 {
  let word = (load<u64>(first) ^ (EACH_BYTE * 0x30)) << (64 - <u64>length * 8);
  let decimals = 0;
  const marks = word ^ (EACH_BYTE * <u64>(mark ^ 0x30));
  const markBit = ctz((marks - EACH_BYTE) & ~marks & (EACH_BYTE * 0x80));
  if (markBit < 64) {
    const before = ((<u64>1) << (markBit - 7)) - 1;
    word = (word & ~((before << 8) | 0xff)) | ((word & before) << 8);
    decimals = <i32>((63 - markBit) >> 3);
    if (length === 1) return NaN;
  }
  if ((word | (word + EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80)) return NaN;
  word = (word * 10 + (word >> 8)) & (<u64>0x00ff00ff | ((<u64>0x00ff00ff) << 32));
  word = (word * 100 + (word >> 16)) & (<u64>0xffff | ((<u64>0xffff) << 32));
  return <f64>(<i64>((word * 10000 + (word >> 32)) & 0xffffffff)) / load<f64>(POWERS_OF_TEN + (decimals << 3));
}

function readLong(first: usize, end: usize, mark: i32): f64 {
  if (end <= first) return NaN;
  let digits: i64 = 0;
  let decimals = -1;
  for (let pointer = first; pointer < end; pointer++) {
    const digit = <u32>load<u8>(pointer) - 0x30;
    if (digit < 10 && digits < <i64>1e17) digits = digits * 10 + digit;
    else if (<i32>load<u8>(pointer) !== mark || decimals >= 0) return NaN;
    else decimals = <i32>(end - pointer) - 1;
  }
  // A long whole number may have to be a bigint.
  if (decimals <= 0) return end - first > EXACT_DIGITS ? NaN : <f64>digits;
  if (decimals > MOST_DECIMALS) return NaN;
  const low = min(decimals, <i32>EXACT_DIGITS);
  const scale = load<f64>(POWERS_OF_TEN + (low << 3)) * load<f64>(POWERS_OF_TEN + ((decimals - low) << 3));
  wasShortest = true;
  return digits < <i64>1e15 ? <f64>digits / scale : divide(digits, decimals, scale);
}

/**
 * The quotient of two doubles is at most two steps from the right one. Its error is found exactly, in units that make
 * both it and a step whole. The products overflow, but their difference is small, and so is right all the same.
 */
function divide(digits: i64, decimals: i32, scale: f64): f64 {
  let bits = reinterpret<i64>(<f64>digits / scale);
  const mantissa = (bits & (HIDDEN_BIT - 1)) | HIDDEN_BIT;
  // The steps on the two sides of a power of two differ.
  if (mantissa < HIDDEN_BIT + 4 || mantissa > 2 * HIDDEN_BIT - 4) return NaN;
  const shift = 1075 - (bits >> 52) - decimals;
  const fives = <i64>(scale / <f64>(1 << decimals));
  const step = fives << max<i64>(0, -shift);
  const lastPlace = (<i64>1) << max<i64>(0, shift);
  let error = digits * lastPlace - mantissa * step;
  while (abs(error) * 2 + (bits & 1) > step) {
    const direction: i64 = error > 0 ? 1 : -1;
    bits += direction;
    error -= direction * step;
  }
  // No other numeral of this length is nearer, and neither of the shorter ones beside it reads as the same double.
  const below = error - (digits % 10) * lastPlace;
  wasShortest = abs(error) * 2 < lastPlace && abs(below) * 2 > step && abs(below + 10 * lastPlace) * 2 > step;
  return reinterpret<f64>(bits);
}
