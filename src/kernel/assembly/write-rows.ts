// The plain twins of these are ../../csv/write-cell.ts and JSON.stringify, which get whatever is declined here.
import { ADDED, ADDED_SPANS, CHOSEN, COMPACTED, OUTPUT, OUTPUT_BYTES, SPANS, TEMPLATE, UNESCAPED } from '../memory-map';
import { CONVERTED, ESCAPED_TEXT, KIND_BITS, KIND_MASK, LOOSE, NULL, TEXT } from '../spans';
import { copy, QUOTE, unescapeText, writeCompact, writeJsonString } from './escapes';
import { writeHeld } from './typed-cells';

const APOSTROPHE = 0x27;
const BACKSLASH_POINT = 0x2e5c;

let declined = 0;
let guarded = 0;
let mayQuote = true;
let sourceQuote = 0;
let sourceEscaper = 0;

export function declinedCount(): i32 {
  return declined;
}

export function guardedCount(): i32 {
  return guarded;
}

/**
 * Writes a line at `OUTPUT` for each chosen row, and puts where it ends in the row's place at `CHOSEN`. A row that is
 * negative, or declined, gets no bytes. Returns how many it has done, which is fewer once the output is full.
 *
 * The template has three integers for each column, and once more for the end of the line: the span, or -1 for none; and
 * where the text before it is, and how long. `quote` is that of a CSV source, or -2 for JSON; `separator` is that of a CSV
 * output, or -1 for JSON. Without `quotes`, a row that would get some is declined.
 */
export function writeRows(
  data: usize,
  entries: usize,
  entryBytes: i32,
  count: i32,
  columns: i32,
  quote: i32,
  escaper: i32,
  separator: i32,
  guardsFormulas: bool,
  quotes: bool,
): i32 {
  const last = <usize>(TEMPLATE + columns * 12);
  let output: usize = OUTPUT;
  declined = guarded = 0;
  mayQuote = quotes;
  sourceQuote = quote;
  sourceEscaper = escaper;
  for (let index = 0; index < count; index++) {
    if (output > <usize>(OUTPUT + OUTPUT_BYTES / 2)) return index;
    const row = load<i32>(CHOSEN + (index << 2));
    const entry = entries + row * entryBytes;
    const guardedBefore = guarded;
    let target: usize = row < 0 ? 0 : output;
    for (let column: usize = TEMPLATE; column < last && target; column += 12) {
      const span = load<i32>(column);
      const cell = entry + span;
      let bytes = data;
      let word = span < 0 ? 0 : load<i32>(cell, 4);
      let from = load<i32>(cell);
      if (word < 0) {
        bytes = COMPACTED;
        from = 0;
        word = writeHeld(bytes, cell);
      } else if ((word & KIND_MASK) === CONVERTED) {
        bytes = ADDED;
        from = load<i32>(cell + ADDED_SPANS - SPANS);
        word = load<i32>(cell + ADDED_SPANS - SPANS, 4);
      }
      const kind = word & KIND_MASK;
      const start = bytes + from;
      const end = kind > NULL ? bytes + (word >> KIND_BITS) : start;
      const before = <usize>load<i32>(column, 8);
      // An escape makes at most six bytes of one.
      if (kind === CONVERTED || target + before + (end - start) * 6 > <usize>(OUTPUT + OUTPUT_BYTES)) target = 0;
      else {
        target = inline.always(copy(target, load<usize>(column, 4), before));
        if (separator < 0) target = inline.always(writeJsonValue(target, start, end, kind));
        else if (kind > NULL)
          target = inline.always(writeCsvValue(target, start, end, kind, separator, guardsFormulas));
      }
    }
    // A line of CSV needs quotes if it has nothing but separators, or is PostgreSQL's end marker.
    const isEndMarker = target - output === 2 && load<u16>(output) === BACKSLASH_POINT;
    if (target && (separator < 0 || (target - output >= <usize>columns && !isEndMarker))) {
      output = inline.always(copy(target, load<usize>(last, 4), load<i32>(last, 8)));
    } else {
      guarded = guardedBefore;
      declined++;
    }
    store<i32>(CHOSEN + (index << 2), <i32>(output - OUTPUT));
  }
  return count;
}

function writeJsonValue(target: usize, start: usize, end: usize, kind: i32): usize {
  if (kind === TEXT) return inline.always(writeJsonString(target, start, end));
  if (kind === LOOSE) return writeCompact(target, start, end);
  if (kind === ESCAPED_TEXT) {
    const length = unescapeText(start, end, sourceQuote, sourceEscaper);
    return length < 0 ? 0 : writeJsonString(target, UNESCAPED, UNESCAPED + length);
  }
  if (kind > NULL) return inline.always(copy(target, start, end - start));
  // The word "null".
  store<u32>(target, 0x6c6c756e);
  return target + 4;
}

function writeCsvValue(target: usize, from: usize, to: usize, kind: i32, separator: i32, guardsFormulas: bool): usize {
  let start = from;
  let end = to;
  if (kind === ESCAPED_TEXT) {
    const length = unescapeText(from, to, sourceQuote, sourceEscaper);
    if (length < 0) return 0;
    start = UNESCAPED;
    end = start + length;
  } else if (kind === LOOSE) {
    start = COMPACTED;
    end = writeCompact(start, from, to);
    if (!end) return 0;
  }
  if (start === end) return target;
  const first = <i32>load<u8>(start);
  const lastByte = <i32>load<u8>(end - 1);
  let isGuarded = false;
  let needsQuotes = false;
  if (<u32>(first - 0x30) >= 10 && <u32>(first - 0x41) >= 0x3f) {
    if (isSpace(first) || (first >= 0x80 && isWideMark(start, true))) return 0;
    if (guardsFormulas && kind <= ESCAPED_TEXT) {
      if ((first === 0x2d || first === 0x2b) && !isShortNumber(start + 1, end)) return 0;
      isGuarded = first === 0x3d || first === 0x40;
    }
    needsQuotes = first === 0x23 && !isGuarded;
  }
  if (<u32>(lastByte - 0x21) >= 0x5f) {
    needsQuotes =
      needsQuotes ||
      isSpace(lastByte) ||
      (end - start > 1 && load<u16>(end - 2) === 0xa0c2) ||
      (end - start > 2 && load<u8>(end - 3) >= 0xe0 && isWideMark(end - 3, false));
  }
  for (let index: usize = 0; index < end - start && !needsQuotes; index += 16) {
    const bytes = v128.load(start + index);
    v128.store(target + index, bytes);
    needsQuotes =
      <usize>ctz(inline.always(quotedBits(bytes, separator)) | 0x10000) < min<usize>(16, end - start - index);
  }
  if (!needsQuotes && !isGuarded) return target + (end - start);
  return writeMarked(target, start, end, needsQuotes || (isGuarded && separator === APOSTROPHE), isGuarded);
}

function writeMarked(output: usize, start: usize, end: usize, isQuoted: bool, isGuarded: bool): usize {
  if (!mayQuote) return 0;
  let target = output;
  if (isQuoted) store<u8>(target++, QUOTE);
  if (isGuarded) {
    store<u8>(target++, APOSTROPHE);
    guarded++;
  }
  for (let source = start; source < end; ) {
    const bytes = v128.load(source);
    const plain = <usize>ctz(i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE))) | 0x10000);
    const step = min(plain, end - source);
    v128.store(target, bytes);
    source += step;
    target += step;
    if (plain === 16 || source === end) continue;
    store<u16>(target, QUOTE * 0x101);
    source++;
    target += 2;
  }
  if (isQuoted) store<u8>(target++, QUOTE);
  return target;
}

/** The quote, line ends, and every separator that a reader may take. All but two are looked up by their low four bits. */
function quotedBits(bytes: v128, separator: i32): i32 {
  const byLowBits = i8x16(-1, 0, 0x22, 0, 0, 0, 0, 0, 0, 9, 10, 0x3b, 0x2c, 13, 0, 0);
  const isListed = i8x16.eq(i8x16.swizzle(byLowBits, v128.and(bytes, i8x16.splat(15))), bytes);
  const isOther = v128.or(i8x16.eq(bytes, i8x16.splat(0x7c)), i8x16.eq(bytes, i8x16.splat(<i8>separator)));
  return i8x16.bitmask(v128.or(isListed, isOther));
}

function isSpace(byte: i32): bool {
  return byte === 0x20 || <u32>(byte - 9) < 5;
}

/** Whether a character beyond ASCII is a space, or with `orSign` a full-width sign that starts a formula. */
function isWideMark(pointer: usize, orSign: bool): bool {
  const lead = <i32>load<u8>(pointer);
  if (lead < 0xe0 || lead > 0xef) return load<u16>(pointer) === 0xa0c2;
  const point = ((lead & 15) << 12) | ((<i32>load<u8>(pointer + 1) & 63) << 6) | (<i32>load<u8>(pointer + 2) & 63);
  if (point === 0xff1d || point === 0xff0b || point === 0xff0d || point === 0xff20) return orSign;
  if (point >> 7 === 0x40) return point <= 0x200a || point >> 1 === 0x1014 || point === 0x202f || point === 0x205f;
  return point === 0x1680 || point === 0x3000 || point === 0xfeff;
}

/** Nothing, or digits with at most one point after the first. */
function isShortNumber(start: usize, end: usize): bool {
  let hasPoint = false;
  for (let pointer = start; pointer < end; pointer++) {
    const byte = <u32>load<u8>(pointer);
    if (byte - 0x30 < 10) continue;
    if (byte !== 0x2e || hasPoint || pointer === start) return false;
    hasPoint = true;
  }
  return true;
}
