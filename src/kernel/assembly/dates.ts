// The plain twins of these are ../../csv/dates.ts, ../../csv/time-counts.ts and toISOString().
import { DAY_MS, FRACTION, MAY_END, MAY_HAVE_FRACTION, PADDED, SECOND, T_OR_SPACE, YEAR, ZONE } from '../cell-codes';

export const NO_TIME = i64.MIN_VALUE;
/** From 1 March of the year 0 to 1970. Years are counted from March, so that a leap day is the last of its year. */
const DAYS_TO_1970 = 719468;

/** The milliseconds of a date that these steps read, in the years 1 to 9998. */
export function readDate(start: usize, end: usize, steps: usize): i64 {
  let year: u32 = 0;
  let month: u32 = 0;
  let day: u32 = 1;
  let clock = 0;
  let pointer = start;
  for (let next = steps; load<u8>(next); next++) {
    const step = <i32>load<u8>(next);
    if (pointer >= end) {
      if (step === MAY_END) break;
      return NO_TIME;
    }
    const byte = <i32>load<u8>(pointer);
    const part = step & ~PADDED;
    if (step >= 0x20) {
      if (byte !== step) return NO_TIME;
      pointer++;
    } else if (part === YEAR) {
      year = inline.always(readPair(pointer)) * 100 + inline.always(readPair(pointer + 2));
      pointer += 4;
    } else if (part <= SECOND) {
      let value = <u32>(byte - 0x30);
      if (value > 9) return NO_TIME;
      if (++pointer < end && inline.always(digitAt(pointer)) < 10)
        value = value * 10 + inline.always(digitAt(pointer++));
      else if (step & PADDED) return NO_TIME;
      if (part === YEAR + 1) month = value;
      else if (part === YEAR + 2) day = value;
      else if (value > <u32>(part === YEAR + 3 ? 23 : 59)) return NO_TIME;
      else if (part === YEAR + 3) clock += value * 3600000;
      else clock += value * (part === SECOND ? 1000 : 60000);
    } else if (step === T_OR_SPACE) {
      if (byte !== 0x54 && byte !== 0x20) return NO_TIME;
      pointer++;
    } else if (step === FRACTION || (step === MAY_HAVE_FRACTION && byte === 0x2e)) {
      if (step !== FRACTION) pointer++;
      const first = pointer;
      for (let worth = 100; pointer < end && inline.always(digitAt(pointer)) < 10; worth /= 10)
        clock += worth * inline.always(digitAt(pointer++));
      if (pointer - first - 1 >= 9) return NO_TIME;
    } else if (step === ZONE && byte === 0x5a) pointer++;
    else if (step === ZONE) {
      const hours = readPair(pointer + 1);
      pointer += load<u8>(pointer + 3) === 0x3a ? 6 : 5;
      const minutes = readPair(pointer - 2);
      if ((byte !== 0x2b && byte !== 0x2d) || hours > 23 || minutes > 59) return NO_TIME;
      clock += (byte - 0x2c) * <i32>(hours * 60 + minutes) * 60000;
    }
  }
  if (pointer !== end || year - 1 >= 9998 || month - 1 >= 12 || day - 1 >= inline.always(daysIn(year, month)))
    return NO_TIME;
  const years = year - <u32>(month < 3);
  const inYear = (153 * (month < 3 ? month + 9 : month - 3) + 2) / 5 + day - 1;
  return <i64>(<i32>(years * 365 + years / 4 - years / 100 + years / 400 + inYear) - DAYS_TO_1970) * DAY_MS + clock;
}

/** The milliseconds of a whole count since 1970 that has 10, 13, 16 or 19 digits. */
export function readEpoch(start: usize, end: usize): i64 {
  const length = end - start;
  if (length < 10 || length > 19 || length % 3 !== 1) return NO_TIME;
  let time: i64 = 0;
  for (let index: usize = 0; index < length; index++) {
    const digit = inline.always(digitAt(start + index));
    if (digit > 9) return NO_TIME;
    if (index < 13) time = time * 10 + digit;
  }
  if (length === 10) time *= 1000;
  return time >= <i64>1e12 && time <= <i64>4102444800000 ? time : NO_TIME;
}

/** Writes the 24 bytes of ISO 8601. */
export function writeDate(target: usize, days: i32, clock: u32): usize {
  const count = <u32>(days + DAYS_TO_1970);
  const century = (4 * count + 3) / 146097;
  const inCentury = count - ((century * 146097) >> 2);
  const years = (4 * inCentury + 3) / 1461;
  const inYear = inCentury - ((years * 1461) >> 2);
  const months = (5 * inYear + 2) / 153;
  const year = century * 100 + years + <u32>(months >= 10);
  store<u16>(target, inline.always(pairOf(year / 100)));
  store<u32>(target, inline.always(pairOf(year % 100)) | 0x2d0000, 2);
  store<u32>(target, inline.always(pairOf(months < 10 ? months + 3 : months - 9)) | 0x2d0000, 5);
  store<u32>(target, inline.always(pairOf(inYear - (153 * months + 2) / 5 + 1)) | 0x540000, 8);
  store<u32>(target, inline.always(pairOf(clock / 3600000)) | 0x3a0000, 11);
  store<u32>(target, inline.always(pairOf((clock / 60000) % 60)) | 0x3a0000, 14);
  store<u32>(target, inline.always(pairOf((clock / 1000) % 60)) | 0x2e0000, 17);
  store<u32>(target, inline.always(pairOf((clock % 1000) / 10)) | ((clock % 10) << 16) | 0x5a300000, 20);
  return target + 24;
}

function daysIn(year: u32, month: u32): u32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return 28 + <u32>(year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0));
}

function digitAt(pointer: usize): u32 {
  return <u32>load<u8>(pointer) - 0x30;
}

/** Too large for any part of a date where they are not two digits. */
function readPair(pointer: usize): u32 {
  const tens = inline.always(digitAt(pointer));
  const ones = inline.always(digitAt(pointer + 1));
  return max(tens, ones) > 9 ? 10000 : tens * 10 + ones;
}

function pairOf(number: u32): u32 {
  return (number / 10) | ((number % 10) << 8) | 0x3030;
}
