import { CHOSEN, COLUMN } from '../memory-map';
import { ESCAPED_TEXT, FIRST_FIELD, KEY_COUNT, KIND_BITS, KIND_MASK, NUMBER, TEXT } from '../spans';
import { readNumeral } from './numerals';

// These mirror ../csv-syntax.ts.
const HAS_ESCAPES = 2;
const FLAG_BITS = 2;

/**
 * Gives entries to the CSV rows of a table, as ../../csv/cursor.ts does, up to one that needs a closer look:
 * of another width, with odd quotes, or perhaps blank. `columns` lists those that are wanted. Returns how many it has done.
 */
export function spanCsv(
  data: usize,
  table: usize,
  cells: usize,
  firstCell: i32,
  rows: i32,
  width: i32,
  columns: usize,
  columnCount: i32,
  entries: usize,
  entryBytes: i32,
  separator: i32,
  quote: i32,
  trims: bool,
): i32 {
  let entry = entries;
  let ends = cells + 4;
  for (let row = 0; row < rows; row++) {
    const heading = load<i32>(ends - 4);
    const rowStart = load<i32>(table + (row << 4));
    if (
      (heading & ~HAS_ESCAPES) !== width << FLAG_BITS ||
      inline.always(isBlankRow(data + rowStart, data + load<i32>(ends + ((width - 1) << 2)), separator))
    )
      return row;
    store<i32>(entry, firstCell + row * (width + 1));
    store<i32>(entry, width, KEY_COUNT * 4);
    for (let index = 0; index < columnCount; index++) {
      const column = load<i32>(columns + (index << 2));
      let start = column === 0 ? rowStart : load<i32>(ends + (column << 2) - 4) + 1;
      let end = load<i32>(ends + (column << 2));
      let kind = TEXT;
      const first = <i32>load<u8>(data + start);
      if (first <= 0x20 || first === quote || load<u8>(data + end - 1) <= 0x20) {
        while (trims && start < end && isBlank(load<u8>(data + start), separator)) start++;
        while (trims && end > start && isBlank(load<u8>(data + end - 1), separator)) end--;
        if (end - start > 1 && <i32>load<u8>(data + start) === quote) {
          start++;
          end--;
          if (heading & HAS_ESCAPES) kind = ESCAPED_TEXT;
        }
      }
      store<i32>(entry + (index << 3), start, FIRST_FIELD * 4);
      store<i32>(entry + (index << 3), (end << KIND_BITS) | kind, FIRST_FIELD * 4 + 4);
    }
    entry += entryBytes;
    ends += (width + 1) << 2;
  }
  return rows;
}

/** Puts at `COLUMN` the value of each chosen row's span, as `readNumeral` gives it. Returns how many are NaN. */
export function readNumerals(data: usize, spans: usize, entryBytes: i32, count: i32, markOfText: i32): i32 {
  let others = 0;
  for (let index = 0; index < count; index++) {
    const span = spans + load<i32>(CHOSEN + (index << 2)) * entryBytes;
    const word = load<i32>(span, 4);
    const kind = word & KIND_MASK;
    let value: f64 = NaN;
    if (kind === TEXT || kind === NUMBER) {
      value = inline.always(
        readNumeral(data + load<i32>(span), data + (word >> KIND_BITS), kind === TEXT ? markOfText : 0x2e),
      );
    }
    others += <i32>!(value <= Infinity);
    store<f64>(COLUMN + (index << 3), value);
  }
  return others;
}

function isBlankRow(start: usize, end: usize, separator: i32): bool {
  for (let pointer = start; pointer < end; pointer++) {
    const byte = <i32>load<u8>(pointer);
    if (byte !== separator && byte !== 0x20 && byte !== 9) return false;
  }
  return true;
}

function isBlank(byte: i32, separator: i32): bool {
  return (byte === 0x20 || byte === 9) && byte !== separator;
}
