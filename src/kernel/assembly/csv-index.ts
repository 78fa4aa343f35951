import { MOST_CELLS, MOST_ROWS } from '../memory-map';
import { skipBlanks } from './csv-scan';
import { bits64, CR, firstBits, joinBits, LF, storeRecord } from './vectors';

// These mirror ../csv-syntax.ts.
const IRREGULAR = 1;
const HAS_ESCAPES = 2;

let lineCount = 0;
let cellCount = 0;

export function csvLineCount(): i32 {
  return lineCount;
}

export function csvCellCount(): i32 {
  return cellCount;
}

export function indexCsv(
  data: usize,
  length: i32,
  separator: i32,
  quote: i32,
  escaper: i32,
  trims: bool,
  table: usize,
  cells: usize,
): i32 {
  const separators = i8x16.splat(<i8>separator);
  const quotes = i8x16.splat(<i8>(quote < 0 ? <i32>CR : quote));
  const escapers = i8x16.splat(<i8>(quote < 0 ? <i32>CR : escaper));
  let rows = 0;
  let lines = 0;
  let rowLine = 0;
  let rowStart = 0;
  let cellStart = 0;
  let heading = cells;
  let cursor = cells + 4;
  let flags = 0;
  let inQuotes = false;
  // The one byte whose meaning the byte before it has settled: the LF of a CRLF, or an escaped quote.
  let taken = -1;
  for (let base = 0; base < length; base += 64) {
    if (rows > MOST_ROWS || cursor - cells > <usize>MOST_CELLS * 4) return -1;
    const separatorBits = firstBits(inline.always(bits64(data + base, separators)), length - base);
    const lineBits = firstBits(inline.always(bits64(data + base, i8x16.splat(<i8>LF))), length - base);
    const first = inline.always(unusual(data + base, quotes, escapers));
    const second = inline.always(unusual(data + base + 16, quotes, escapers));
    const third = inline.always(unusual(data + base + 32, quotes, escapers));
    const fourth = inline.always(unusual(data + base + 48, quotes, escapers));
    let isRegular = !inQuotes && taken < base;
    let marks: u64 = 0;
    let returns: u64 = 0;
    let quoted: u64 = 0;
    if (inQuotes || v128.any_true(v128.or(v128.or(first, second), v128.or(third, fourth)))) {
      marks = firstBits(inline.always(joinBits(first, second, third, fourth)), length - base);
      returns = marks & inline.always(bits64(data + base, i8x16.splat(<i8>CR)));
      const quoteBits = marks & ~returns;
      quoted = inline.always(spreadParity(quoteBits)) ^ -(<u64>inQuotes);
      const boundaries = separatorBits | lineBits;
      const oddities =
        (quoteBits & quoted & ~((boundaries << 1) | <u64>(cellStart === base))) |
        (quoteBits & ~quoted & ~((boundaries | returns) >> 1)) |
        (returns & ~(lineBits >> 1)) |
        (lineBits & quoted);
      isRegular = !oddities && taken < base && (escaper === quote || !quoteBits);
    }
    if (isRegular) {
      // Quotes only enclose whole cells of one line, and each CR has its LF, so no mark needs a look or a branch.
      let rest = separatorBits & ~quoted;
      if (rest | lineBits) cellStart = base + 64 - <i32>clz(rest | lineBits);
      inQuotes = <i64>quoted < 0;
      for (let ends = lineBits; ends; ends &= ends - 1) {
        const index = base + <i32>ctz(ends);
        const end = index - <i32>(((returns << 1) >> ctz(ends)) & 1);
        const before = (ends - 1) & ~ends;
        cursor = inline.always(storeIndexes(cursor, base, rest & before));
        rest &= ~before;
        store<i32>(cursor, end);
        store<i32>(heading, <i32>(cursor - heading) | flags);
        heading = cursor + 4;
        cursor += 8;
        inline.always(storeRecord(table, rows++, rowStart, end, index + 1, rowLine));
        rowStart = index + 1;
        rowLine = ++lines;
        flags = 0;
      }
      cursor = inline.always(storeIndexes(cursor, base, rest));
      continue;
    }
    for (let bits = marks | separatorBits | lineBits; bits; bits &= bits - 1) {
      const index = base + <i32>ctz(bits);
      const byte = <i32>load<u8>(data + index);
      if (byte === separator) {
        if (inQuotes) continue;
        store<i32>(cursor, index);
        cursor += 4;
        cellStart = index + 1;
        continue;
      }
      if (index === taken) continue;
      const following = index + 1 < length ? <i32>load<u8>(data + index + 1) : -1;
      if (byte === <i32>LF || byte === <i32>CR) {
        lines++;
        let next = index + 1;
        if (byte === <i32>CR && following === <i32>LF) taken = next++;
        if (inQuotes) continue;
        store<i32>(cursor, index);
        store<i32>(heading, <i32>(cursor - heading) | flags);
        heading = cursor + 4;
        cursor += 8;
        inline.always(storeRecord(table, rows++, rowStart, index, next, rowLine));
        rowStart = next;
        cellStart = next;
        rowLine = lines;
        flags = 0;
      } else if (!inQuotes) {
        if (byte !== quote) continue;
        inQuotes = index === cellStart || (trims && skipBlanks(data, cellStart, index, separator) === cellStart);
        if (!inQuotes) flags |= IRREGULAR;
      } else if (byte !== quote) {
        flags |= HAS_ESCAPES;
        if (following === quote || following === escaper) taken = index + 1;
      } else if (following === quote) {
        flags |= HAS_ESCAPES;
        taken = index + 1;
      } else {
        inQuotes = false;
        if (following >= 0 && following !== separator && following !== <i32>LF && following !== <i32>CR) {
          flags |= IRREGULAR;
        }
      }
    }
  }
  if (rowStart < length) {
    let end = length;
    if (load<u8>(data + end - 1) === LF) end--;
    if (load<u8>(data + end - 1) === CR) end--;
    store<i32>(cursor, end);
    store<i32>(heading, <i32>(cursor - heading) | flags | (inQuotes ? IRREGULAR : 0));
    heading = cursor + 4;
    storeRecord(table, rows++, rowStart, end, length, rowLine);
    const last = load<u8>(data + length - 1);
    if (last !== LF && last !== CR) lines++;
  }
  lineCount = lines;
  cellCount = <i32>(heading - cells) >> 2;
  return rows;
}

function unusual(pointer: usize, quotes: v128, escapers: v128): v128 {
  const bytes = v128.load(pointer);
  return v128.or(v128.or(i8x16.eq(bytes, quotes), i8x16.eq(bytes, escapers)), i8x16.eq(bytes, i8x16.splat(<i8>CR)));
}

/** Sets each bit that has an odd number of set bits at or below it. */
function spreadParity(bits: u64): u64 {
  let parity = bits ^ (bits << 1);
  parity ^= parity << 2;
  parity ^= parity << 4;
  parity ^= parity << 8;
  parity ^= parity << 16;
  return parity ^ (parity << 32);
}

/** Stores four at a time, whether or not there are as many; what is spare is overwritten. */
function storeIndexes(cursor: usize, base: i32, all: u64): usize {
  let bits = all;
  let target = cursor;
  do {
    store<i32>(target, base + <i32>ctz(bits));
    bits &= bits - 1;
    store<i32>(target, base + <i32>ctz(bits), 4);
    bits &= bits - 1;
    store<i32>(target, base + <i32>ctz(bits), 8);
    bits &= bits - 1;
    store<i32>(target, base + <i32>ctz(bits), 12);
    bits &= bits - 1;
    target += 16;
  } while (bits);
  return cursor + ((<usize>popcnt(all)) << 2);
}
