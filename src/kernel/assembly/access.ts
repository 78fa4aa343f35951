import { SPANS } from '../memory-map';
import { COMPACT, CONVERTED, FIRST_FIELD, KIND_BITS, NULL, NUMBER, TEXT, UNSURE } from '../spans';
import { BACKSLASH, QUOTE } from './escapes';
import { skipPlain } from './json-tokens';

// The columns, as ../../logs/access.ts lists them.
const CLIENT = 0;
const USER = 1;
const TIME = 2;
const METHOD = 3;
const PATH = 4;
const PROTOCOL = 5;
const STATUS = 6;
const BYTES = 7;
const REFERRER = 8;
const AGENT = 9;

const SPACE = 0x20;
/** Two bytes in one word: a space, and then a quote. */
const SPACE_QUOTE = 0x2220;
const TIME_BYTES = 26;
const PROTOCOL_BYTES = 8;

let data: usize = 0;
let entry: usize = 0;

/** Gives each line of valid UTF-8 an entry at `SPANS`. One with an escape, or with anything else unusual, is `UNSURE`. */
export function scanAccess(bytes: usize, table: usize, rows: i32, entryBytes: i32): i32 {
  data = bytes;
  for (let row = 0; row < rows; row++) {
    entry = <usize>(SPANS + row * entryBytes);
    const end = data + load<i32>(table + (row << 4), 4);
    const terminator = load<u8>(end);
    store<u8>(end, 0);
    store<i32>(entry, scanLine(data + load<i32>(table + (row << 4)), end) ? COMPACT : UNSURE, 4);
    store<u8>(end, terminator);
  }
  return rows;
}

function scanLine(start: usize, end: usize): bool {
  const identity = passWord(CLIENT, start);
  const user = identity ? passWord(USER, identity) : 0;
  const bracket = user ? passWord(USER, user) : 0;
  if (!bracket || load<u8>(bracket) !== 0x5b || !isTime(bracket + 1)) return false;
  const timeEnd = bracket + 1 + TIME_BYTES;
  if (load<u8>(timeEnd) !== 0x5d || load<u16>(timeEnd + 1) !== SPACE_QUOTE) return false;
  storeSpan(TIME, bracket + 1, timeEnd, CONVERTED);
  const statusGap = passRequest(timeEnd + 3);
  const bytesGap = statusGap ? passNumber(STATUS, statusGap) : 0;
  const rest = bytesGap === statusGap + 4 ? passNumber(BYTES, bytesGap) : 0;
  if (rest === end) {
    storeSpan(REFERRER, end, end, NULL);
    storeSpan(AGENT, end, end, NULL);
    return true;
  }
  const agentGap = rest ? passQuoted(REFERRER, rest) : 0;
  const last = agentGap ? passQuoted(AGENT, agentGap) : 0;
  return last === end || (last !== 0 && load<u8>(last) === SPACE);
}

// Each of these returns where the next part starts, or 0.

/** With the space after it. */
function passWord(column: i32, start: usize): usize {
  let pointer = start;
  for (let byte = <i32>load<u8>(pointer); byte > QUOTE && (byte < 0x5b || byte > BACKSLASH); )
    byte = load<u8>(++pointer);
  if (pointer === start || load<u8>(pointer) !== SPACE) return 0;
  storeText(column, start, pointer);
  return pointer + 1;
}

function passRequest(start: usize): usize {
  const close = inline.always(skipPlain(start));
  let gap = start;
  while (<u32>load<u8>(gap) - 0x41 < 26) gap++;
  const protocol = close - PROTOCOL_BYTES;
  if (load<u8>(close) !== QUOTE || gap === start || load<u8>(gap) !== SPACE || gap + 2 >= protocol) return 0;
  // The words " HTT" and "P/".
  const isHttp = load<u32>(protocol - 1) === 0x54544820 && load<u16>(protocol + 3) === 0x2f50;
  if (!isHttp || !isDigit(protocol + 5) || load<u8>(protocol + 6) !== 0x2e || !isDigit(protocol + 7)) return 0;
  storeSpan(METHOD, start, gap, TEXT);
  storeText(PATH, gap + 1, protocol - 1);
  storeSpan(PROTOCOL, protocol, close, TEXT);
  return close + 1;
}

/** From the space before it. */
function passNumber(column: i32, gap: usize): usize {
  const start = gap + 1;
  let end = start;
  if (load<u8>(gap) !== SPACE) return 0;
  while (isDigit(end)) end++;
  const isDash = load<u8>(start) === 0x2d && column === BYTES;
  if (!isDash && (end - start - 1 >= 15 || (load<u8>(start) === 0x30 && end > start + 1))) return 0;
  storeSpan(column, start, end, isDash ? NULL : NUMBER);
  return end + <usize>isDash;
}

/** From the space before it. */
function passQuoted(column: i32, gap: usize): usize {
  if (load<u16>(gap) !== SPACE_QUOTE) return 0;
  const close = inline.always(skipPlain(gap + 2));
  storeText(column, gap + 2, close);
  return load<u8>(close) === QUOTE ? close + 1 : 0;
}

/** Whether a real time stands there, written as `03/Apr/2024:10:00:00 +0000`. */
function isTime(at: usize): bool {
  const year = readPair(at + 7) * 100 + readPair(at + 9);
  const sign = load<u8>(at + 21);
  return (
    load<u8>(at + 2) === 0x2f &&
    <u32>(year - 1901) < 199 &&
    <u32>(readPair(at) - 1) < daysOf(load<u32>(at + 3), year) &&
    isPairBelow(at + 11, 24) &&
    isPairBelow(at + 14, 60) &&
    isPairBelow(at + 17, 60) &&
    load<u8>(at + 20) === SPACE &&
    (sign === 0x2b || sign === 0x2d) &&
    readPair(at + 22) < 15 &&
    readPair(at + 24) < 60
  );
}

/** Of the month whose name and slash are this word; 0 for any other. Every fourth of the years taken is a leap year. */
function daysOf(word: u32, year: i32): u32 {
  const name = word ^ 0x2f000000;
  if (name === 0x626546) return year & 3 ? 28 : 29;
  // April, June, September and November.
  if (name === 0x727041 || name === 0x6e754a || name === 0x706553 || name === 0x766f4e) return 30;
  const isEarly = name === 0x6e614a || name === 0x72614d || name === 0x79614d;
  return isEarly || name === 0x6c754a || name === 0x677541 || name === 0x74634f || name === 0x636544 ? 31 : 0;
}

/** From the colon before it. */
function isPairBelow(colon: usize, limit: i32): bool {
  return load<u8>(colon) === 0x3a && readPair(colon + 1) < limit;
}

/** Two digits; far above 99 where they are not. */
function readPair(at: usize): i32 {
  return isDigit(at) && isDigit(at + 1) ? (<i32>load<u8>(at) - 0x30) * 10 + <i32>load<u8>(at + 1) - 0x30 : 9999;
}

function isDigit(at: usize): bool {
  return <u32>load<u8>(at) - 0x30 < 10;
}

function storeText(column: i32, start: usize, end: usize): void {
  storeSpan(column, start, end, select(NULL, TEXT, end === start + 1 && load<u8>(start) === 0x2d));
}

function storeSpan(column: i32, start: usize, end: usize, kind: i32): void {
  store<usize>(entry + (column << 3), start - data, FIRST_FIELD * 4);
  store<i32>(entry + (column << 3), ((<i32>(end - data)) << KIND_BITS) | kind, FIRST_FIELD * 4 + 4);
}
