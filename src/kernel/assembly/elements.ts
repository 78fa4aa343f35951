// The plain twin of this is ../../json/value-scanner.ts, which gets whatever is left here.
import { MOST_ROWS, SPLATS } from '../memory-map';
import { bits64, firstBits, joinBits, LF, storeRecord } from './vectors';

let lines = 0;

/**
 * Indexes a run of whole objects and arrays, from one at `data`. `commas` is how many stand between two of them, or -1
 * for any number. It stops before anything else.
 */
export function indexElements(data: usize, length: i32, commas: i32, table: usize): i32 {
  let rows = 0;
  let index = 0;
  lines = 0;
  while (rows < MOST_ROWS && index < length && (load<u8>(data + index) | 0x20) === 0x7b) {
    const line = lines;
    const end = inline.always(findEnd(data, index, length));
    if (end < 0) break;
    inline.always(storeRecord(table, rows++, index, end, end, line));
    let seen = 0;
    for (index = end; index < length; index++) {
      const byte = load<u8>(data + index);
      if (byte === 0x2c) seen++;
      else if (byte === LF) lines++;
      else if (byte !== 0x20 && byte !== 13 && byte !== 9) break;
    }
    if (commas >= 0 && seen !== commas) break;
  }
  return rows;
}

function findEnd(data: usize, start: i32, length: i32): i32 {
  let depth = 0;
  let inString: u64 = 0;
  let carried: u64 = 0;
  for (let base = start; base < length; base += 64) {
    const pointer = data + base;
    let escaped = carried;
    let escapes = inline.always(bits64(pointer, v128.load(SPLATS + 0x5c * 16))) & ~carried;
    carried = 0;
    while (escapes) {
      const lowest = escapes & (0 - escapes);
      escaped |= lowest << 1;
      carried = lowest >> 63;
      escapes &= ~(lowest | (lowest << 1));
    }
    // Each quote turns over the bits after it.
    let quoted = inline.always(bits64(pointer, v128.load(SPLATS + 0x22 * 16))) & ~escaped;
    quoted ^= quoted << 1;
    quoted ^= quoted << 2;
    quoted ^= quoted << 4;
    quoted ^= quoted << 8;
    quoted ^= quoted << 16;
    quoted ^= (quoted << 32) ^ inString;
    inString = <u64>(<i64>quoted >> 63);
    const breaks = inline.always(bits64(pointer, v128.load(SPLATS + <i32>LF * 16)));
    const all = joinBits(
      inline.always(bracketsAt(pointer)),
      inline.always(bracketsAt(pointer + 16)),
      inline.always(bracketsAt(pointer + 32)),
      inline.always(bracketsAt(pointer + 48)),
    );
    for (let brackets = firstBits(all & ~quoted & ~escaped, length - base); brackets; brackets &= brackets - 1) {
      const index = <i32>ctz(brackets);
      // Bit 1 is set in an opening bracket and clear in a closing one.
      depth += (<i32>load<u8>(pointer + index) & 2) - 1;
      if (depth > 0) continue;
      lines += <i32>popcnt(firstBits(breaks, index));
      return base + index + 1;
    }
    lines += <i32>popcnt(breaks);
  }
  return -1;
}

function bracketsAt(pointer: usize): v128 {
  const folded = v128.or(v128.load(pointer), v128.load(SPLATS + 0x20 * 16));
  return v128.or(i8x16.eq(folded, v128.load(SPLATS + 0x7b * 16)), i8x16.eq(folded, v128.load(SPLATS + 0x7d * 16)));
}
