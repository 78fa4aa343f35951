import { SPLATS, UNESCAPED } from '../memory-map';

export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;

/** A bit for each quote, backslash and control character: what a string of JSON cannot hold as it is. */
export function unplainBits(bytes: v128): i32 {
  // This swaps the quote with the space, and so puts it next to the controls, at the bottom of the signed bytes.
  const isLow = i8x16.lt_s(v128.xor(bytes, v128.load(SPLATS + 0x82 * 16)), v128.load(SPLATS + 0xa1 * 16));
  return i8x16.bitmask(v128.or(isLow, i8x16.eq(bytes, v128.load(SPLATS + BACKSLASH * 16))));
}

/** Overshoots by up to 16 bytes, which is quicker than to count. */
export function copy(target: usize, source: usize, length: usize): usize {
  let index: usize = 0;
  do {
    v128.store(target + index, v128.load(source + index));
    index += 16;
  } while (index < length);
  return target + length;
}

/** The value of four hexadecimal digits; negative where they are not. */
export function readHex(pointer: usize): i32 {
  let value = 0;
  for (let index: usize = 0; index < 4; index++) {
    const byte = <u32>load<u8>(pointer + index);
    if (byte - 0x30 < 10) value = (value << 4) | (byte - 0x30);
    else if ((byte | 0x20) - 0x61 < 6) value = (value << 4) | ((byte | 0x20) - 0x57);
    else return -1;
  }
  return value;
}

/** What the letter after a backslash stands for; 0 for `u`, and where it is no escape. */
export function shortEscape(letter: i32): i32 {
  if (letter === QUOTE || letter === BACKSLASH || letter === 0x2f) return letter;
  if (letter === 0x6e) return 10;
  if (letter === 0x74) return 9;
  if (letter === 0x72) return 13;
  if (letter === 0x62) return 8;
  return letter === 0x66 ? 12 : 0;
}

/** Unescapes a cell of CSV that has this quote, or for a quote of -2 a string of JSON. */
export function unescapeText(start: usize, end: usize, quote: i32, escaper: i32): i32 {
  return quote === -2 ? unescapeJson(start, end) : unescapeCsv(start, end, quote, escaper);
}

/** Puts the UTF-8 of a valid JSON string's content at `UNESCAPED`, and returns its length; -1 for half a character. */
export function unescapeJson(start: usize, end: usize): i32 {
  let target: usize = UNESCAPED;
  let source = start;
  while (source < end) {
    const bytes = v128.load(source);
    const plain = <usize>ctz(i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH))) | 0x10000);
    const step = min(plain, end - source);
    v128.store(target, bytes);
    source += step;
    target += step;
    if (plain === 16 || source === end) continue;
    let point = shortEscape(load<u8>(source + 1));
    source += 2;
    if (point === 0) {
      point = readHex(source);
      source += 4;
      if (point >> 11 === 0x1b) {
        const low = source < end && load<u16>(source) === 0x755c ? readHex(source + 2) : 0;
        if (point >> 10 !== 0x36 || low >> 10 !== 0x37) return -1;
        point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
        source += 6;
      }
    }
    target = storeUtf8(target, point);
  }
  return <i32>(target - UNESCAPED);
}

/** The same for a quoted cell of CSV. */
function unescapeCsv(start: usize, end: usize, quote: i32, escaper: i32): i32 {
  let target: usize = UNESCAPED;
  for (let source = start; source < end; source++) {
    const bytes = v128.load(source);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>quote)), i8x16.eq(bytes, i8x16.splat(<i8>escaper)));
    const step = min(<usize>ctz(i8x16.bitmask(marks) | 0x8000), end - source - 1);
    v128.store(target, bytes);
    source += step;
    target += step;
    const byte = <i32>load<u8>(source);
    const following = source + 1 < end ? <i32>load<u8>(source + 1) : -1;
    if (byte === quote || (byte === escaper && (following === quote || following === escaper))) source++;
    if (source < end) store<u8>(target++, load<u8>(source));
  }
  return <i32>(target - UNESCAPED);
}

/** Writes UTF-8 as a string of JSON, quotes and all, exactly as `JSON.stringify` would. */
export function writeJsonString(output: usize, start: usize, end: usize): usize {
  let target = output;
  let source = start;
  store<u8>(target++, QUOTE);
  while (source < end) {
    const bytes = v128.load(source);
    const plain = <usize>ctz(inline.always(unplainBits(bytes)) | 0x10000);
    const step = min(plain, end - source);
    v128.store(target, bytes);
    source += step;
    target += step;
    if (plain < 16 && source < end) target = writeEscape(target, load<u8>(source++));
  }
  store<u8>(target, QUOTE);
  return target + 1;
}

/** Writes valid JSON with no spaces and only the escapes that it needs. Returns 0 for half a character. */
export function writeCompact(output: usize, start: usize, end: usize): usize {
  let target = output;
  let source = start;
  while (source < end) {
    const byte = load<u8>(source++);
    if (byte !== QUOTE) {
      store<u8>(target, byte);
      target += <usize>(byte > 0x20);
      continue;
    }
    const content = source;
    let hasEscapes = false;
    while (true) {
      const plain = <usize>ctz(inline.always(unplainBits(v128.load(source))) | 0x10000);
      source += plain;
      if (plain === 16) continue;
      if (load<u8>(source) === QUOTE) break;
      hasEscapes = true;
      source += 2;
    }
    if (hasEscapes) {
      const length = unescapeJson(content, source);
      if (length < 0) return 0;
      target = writeJsonString(target, UNESCAPED, UNESCAPED + length);
    } else target = inline.always(copy(target, content - 1, source - content + 2));
    source++;
  }
  return target;
}

function writeEscape(target: usize, byte: i32): usize {
  let letter = byte;
  if (byte === 10) letter = 0x6e;
  else if (byte === 9) letter = 0x74;
  else if (byte === 13) letter = 0x72;
  else if (byte === 8) letter = 0x62;
  else if (byte === 12) letter = 0x66;
  if (letter >= 0x20) {
    store<u16>(target, BACKSLASH | (letter << 8));
    return target + 2;
  }
  const low = byte & 15;
  // The text "\u00", and two digits.
  store<u32>(target, 0x3030755c);
  store<u8>(target, 0x30 + (byte >> 4), 4);
  store<u8>(target, low + (low < 10 ? 0x30 : 0x57), 5);
  return target + 6;
}

function storeUtf8(target: usize, point: i32): usize {
  if (point < 0x80) {
    store<u8>(target, point);
    return target + 1;
  }
  const following = 1 + <i32>(point >= 0x800) + <i32>(point >= 0x10000);
  store<u8>(target, (0xff80 >> following) | (point >> (6 * following)));
  for (let index = 1; index <= following; index++) {
    store<u8>(target + index, 0x80 | ((point >> (6 * (following - index))) & 0x3f));
  }
  return target + following + 1;
}
