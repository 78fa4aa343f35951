// The plain twin of this is includes() on the string of each cell.
import { HIT, MISS, UNDECIDED } from '../cell-codes';
import { CHOSEN, COLUMN, NEEDLE, UNESCAPED } from '../memory-map';
import { ESCAPED_TEXT, KIND_BITS, KIND_MASK, NULL, TEXT } from '../spans';
import { unescapeText } from './escapes';

/**
 * Searches each chosen row's span for the `size` bytes at `NEEDLE`. There is a byte for each at `COLUMN`, and only those
 * that are a `MISS` so far are searched.
 */
export function searchCells(
  data: usize,
  spans: usize,
  entryBytes: i32,
  count: i32,
  size: i32,
  quote: i32,
  escaper: i32,
): void {
  for (let index = 0; index < count; index++) {
    const span = spans + load<i32>(CHOSEN + (index << 2)) * entryBytes;
    const word = load<i32>(span, 4);
    const kind = word & KIND_MASK;
    if (kind <= NULL || load<u8>(index, COLUMN) !== MISS) continue;
    let start = data + load<i32>(span);
    let length = kind === TEXT ? (word >> KIND_BITS) - load<i32>(span) : -1;
    if (kind === ESCAPED_TEXT) {
      length = unescapeText(start, data + (word >> KIND_BITS), quote, escaper);
      start = UNESCAPED;
    }
    store<u8>(index, length < 0 ? UNDECIDED : inline.always(search(start, length - size + 1, size)), COLUMN);
  }
}

/** Compares the whole needle only at those of the places where its first and last bytes match. */
function search(start: usize, places: i32, size: i32): i32 {
  const first = v128.load8_splat(NEEDLE);
  const last = v128.load8_splat(NEEDLE + size - 1);
  for (let base = 0; base < places; base += 16) {
    const pointer = start + base;
    const both = v128.and(i8x16.eq(v128.load(pointer), first), i8x16.eq(v128.load(pointer + size - 1), last));
    for (let bits = i8x16.bitmask(both); bits && base + ctz(bits) < places; bits &= bits - 1) {
      let matched = 1;
      while (matched < size && load<u8>(pointer + ctz(bits) + matched) === load<u8>(matched, NEEDLE)) matched++;
      if (matched === size) return HIT;
    }
  }
  return MISS;
}
