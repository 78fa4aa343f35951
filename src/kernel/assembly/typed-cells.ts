// The plain twin of this is ../../csv/cell-types.ts, which gets every cell that is left as text here.
import { AS_BOOLEAN, AS_DATE, AS_INTEGER, AS_IT_IS, DAY_MS, HOLDS_BOOLEAN } from '../cell-codes';
import { BOOLEAN, CONVERTED, KIND_BITS, KIND_MASK, NULL, NUMBER, TEXT } from '../spans';
import { NO_TIME, readDate, readEpoch, writeDate } from './dates';
import { EXACT_DIGITS, readNumeral, wasShortest } from './numerals';

// The words "true", "fals", "yes" and "no".
const TRUE = 0x65757274;
const FALS = 0x736c6166;
const YES = 0x736579;
const NO = 0x6f6e;
const ZEROS = 0x30303030;

/** Gives its type to one span of each of some consecutive entries. Returns how many it has left as text. */
export function typeCells(
  data: usize,
  spans: usize,
  entryBytes: i32,
  count: i32,
  type: i32,
  mark: i32,
  steps: usize,
): i32 {
  let left = 0;
  for (let span = spans, last = spans + count * entryBytes; span < last; span += entryBytes) {
    const word = load<i32>(span, 4);
    const start = data + load<i32>(span);
    const end = data + (word >> KIND_BITS);
    if (start === end) store<i32>(span, NULL, 4);
    else if (type === AS_IT_IS || (word & KIND_MASK) !== TEXT) left++;
    else if (type <= AS_INTEGER) {
      const length = inline.always(canonicalLength(start, end, type !== AS_INTEGER && mark === 0x2e));
      if (length > 0) store<i32>(span, ((load<i32>(span) + length) << KIND_BITS) | NUMBER, 4);
      else left++;
    } else if (type === AS_BOOLEAN) left += <i32>!inline.always(typeBoolean(span, start, end - start));
    else {
      const time = type === AS_DATE ? readDate(start, end, steps) : readEpoch(start, end);
      if (time === NO_TIME) left++;
      else {
        const days = (time < 0 ? time - (DAY_MS - 1) : time) / DAY_MS;
        inline.always(hold(span, <i32>days, <i32>(time - days * DAY_MS)));
      }
    }
  }
  return left;
}

/** Writes the text of a value that a span holds itself, and returns its length and kind as the end of a span has them. */
export function writeHeld(target: usize, span: usize): i32 {
  const start = load<i32>(span);
  const rest = ~(load<i32>(span, 4) >> KIND_BITS);
  if (rest !== HOLDS_BOOLEAN)
    return ((<i32>(inline.always(writeDate(target, start, rest)) - target)) << KIND_BITS) | TEXT;
  store<u32>(target, start ? TRUE : FALS);
  store<u8>(target, 0x65, 4);
  return ((5 - start) << KIND_BITS) | BOOLEAN;
}

function hold(span: usize, start: i32, rest: i32): void {
  store<i32>(span, start);
  store<i32>(span, (~rest << KIND_BITS) | CONVERTED, 4);
}

/** How much of a numeral is the text that `String()` gives of its value, as in `12.50`; 0 where it is written otherwise. */
function canonicalLength(start: usize, end: usize, mayHavePoint: bool): i32 {
  const first = start + <usize>(load<u8>(start) === 0x2d);
  const point = inline.always(skipDigits(first, end));
  const isZero = load<u8>(first) === 0x30;
  if (point - first - 1 >= EXACT_DIGITS || (isZero && point > first + 1)) return 0;
  let last = end;
  if (point < end) {
    if (!mayHavePoint || load<u8>(point) !== 0x2e || inline.always(skipDigits(point + 1, end)) < end) return 0;
    while (load<u8>(last - 1) === 0x30) last--;
    if (last === point + 1) last = point;
  }
  // Neither minus zero nor what is under a millionth is written in plain digits.
  if (
    isZero &&
    (last === point
      ? first > start
      : last - point > 7 && load<u32>(point, 1) === ZEROS && load<u32>(point, 3) === ZEROS)
  )
    return 0;
  if (last - first > EXACT_DIGITS + 1 && !(readNumeral(first, last, 0x2e) >= 0 && wasShortest)) return 0;
  return <i32>(last - start);
}

function skipDigits(start: usize, end: usize): usize {
  let pointer = start;
  let digits: usize;
  do {
    const others = i8x16.gt_u(i8x16.sub(v128.load(pointer), i8x16.splat(0x30)), i8x16.splat(9));
    digits = <usize>ctz(i8x16.bitmask(others) | 0x10000);
    pointer += digits;
  } while (digits === 16 && pointer < end);
  return min(pointer, end);
}

function typeBoolean(span: usize, start: usize, length: usize): bool {
  if (length > 5 || (length === 5 && (load<u8>(start, 4) | 0x20) !== 0x65)) return false;
  const first = load<u8>(start);
  // A bit makes letters small, but would also make digits of control characters.
  const word = (load<u32>(start) | 0x20202020) & (<u32>-1 >> (32 - 8 * <u32>min<usize>(length, 4)));
  const isTrue = length < 5 && (word === TRUE || word === YES || word === 0x74 || (length === 1 && first === 0x31));
  const isFalse = length === 5 ? word === FALS : word === NO || word === 0x66 || (length === 1 && first === 0x30);
  if (isTrue || isFalse) hold(span, <i32>isTrue, HOLDS_BOOLEAN);
  return isTrue || isFalse;
}
