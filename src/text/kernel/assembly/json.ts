import { SPANS, STACK, STACK_BYTES, UNESCAPED } from '../memory-map';
import { BOOLEAN, COMPACT, ESCAPED_TEXT, KEY_COUNT, KIND_BITS, NULL, NUMBER, TEXT, UNSURE } from '../spans';
import { BACKSLASH, QUOTE, readHex, shortEscape, unescapeJson, unplainBits } from './escapes';
import {
  areKeysFull,
  elementsOf,
  FIRST_GUESS,
  findKey,
  GUESS_IS_LOOSE,
  GUESS_LENGTH,
  GUESS_NODE,
  isGuessed,
  LEADS_ON,
  NEXT_GUESS,
  ROOT,
  SPAN,
  STAMP,
  storeGuess,
  UNWANTED,
} from './json-keys';

const EACH_BYTE: u64 = <u64>0x01010101 | ((<u64>0x01010101) << 32);
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;

/** Counts the objects that are opened. Should it come round to an old stamp, that line is merely left unsure. */
let objectCount = 0;
/** Whether the last string has an escape that would not be written so. */
let hasNeedlessEscape = 0;

/**
 * Checks lines of valid UTF-8 against the grammar of JSON, and gives each an entry at `SPANS`. Returns how many it has
 * done, which is fewer where the table of keys has filled up.
 */
export function scanJson(data: usize, table: usize, rows: i32, entryBytes: i32): i32 {
  for (let row = 0; row < rows; row++) {
    const entry = <usize>(SPANS + row * entryBytes);
    for (let index = 0; index < entryBytes; index += 16) v128.store(entry + index, i8x16.splat(0));
    const end = data + load<i32>(table + (row << 4), 4);
    // Every loop stops at a NUL, so none has to look out for the end.
    const terminator = load<u8>(end);
    store<u8>(end, 0);
    const start = inline.always(skipSpaces(data + load<i32>(table + (row << 4))));
    const isSure = start === end || scanLine(start, data, entry) === end;
    store<u8>(end, terminator);
    if (isSure) continue;
    if (areKeysFull()) return row;
    store<i32>(entry, UNSURE, 4);
  }
  return rows;
}

/** Returns where the value and the spaces after it end, or 0 for what is wrong, repeats a key, or is too deep. */
function scanLine(first: usize, data: usize, entry: usize): usize {
  let pointer = first;
  let node = ROOT;
  let frame: usize = STACK;
  let container: usize = 0;
  // Positive in an object, whose number it is; in an array, minus one more than the index; and 0 outside both.
  let place = 0;
  let isLoose = 0;
  let keyCount = load<u8>(first) === OPEN_OBJECT ? 0 : -1;
  while (true) {
    let byte = <i32>load<u8>(pointer);
    if (byte <= 0x20) {
      pointer = skipSpaces(pointer);
      byte = load<u8>(pointer);
      isLoose = 1;
    }
    let guess = node + NEXT_GUESS;
    if (byte === QUOTE) {
      const start = pointer + 1;
      let kind = TEXT;
      pointer = inline.always(skipPlain(start));
      if (load<u8>(pointer) !== QUOTE) {
        pointer = skipEscaped(pointer);
        if (!pointer) return 0;
        isLoose |= hasNeedlessEscape;
        kind = ESCAPED_TEXT;
      }
      inline.always(storeSpan(entry, node, start - data, pointer - data, kind));
      pointer++;
    } else if ((byte | 0x20) === OPEN_OBJECT) {
      if (frame === <usize>(STACK + STACK_BYTES)) return 0;
      store<usize>(frame, container);
      store<i32>(frame, place, 4);
      store<usize>(frame, pointer, 8);
      frame += 16;
      container = node;
      if (byte === OPEN_ARRAY) {
        if (load<i32>(node, LEADS_ON) > 1) return 0;
        place = -1;
        const inside = pointer + 1;
        pointer = inline.always(skipSpaces(inside));
        isLoose |= <i32>(pointer !== inside);
        if (load<u8>(pointer) !== CLOSE_ARRAY) {
          node = inline.always(elementAt(container, 0));
          if (!node) return 0;
          continue;
        }
      } else {
        objectCount = (objectCount & 0x3fffffff) + 1;
        place = objectCount;
        guess = node + FIRST_GUESS;
      }
    } else {
      const start = pointer;
      let kind = NUMBER;
      if (byte <= 0x39) pointer = inline.always(skipNumber(start));
      else {
        const word = load<u32>(start);
        kind = word === 0x6c6c756e ? NULL : BOOLEAN;
        // The words "null", "true" and "false".
        if (word === 0x6c6c756e || word === 0x65757274) pointer += 4;
        else pointer = word === 0x736c6166 && load<u8>(start + 4) === 0x65 ? start + 5 : 0;
      }
      if (!pointer) return 0;
      inline.always(storeSpan(entry, node, start - data, pointer - data, kind));
    }

    // On to the next value, past whatever closes before it.
    while (true) {
      let close = pointer;
      if (place > 0) {
        let hasKey = inline.always(isGuessed(guess, pointer));
        if (!hasKey) {
          const isFirst = guess === container + FIRST_GUESS;
          const after = pointer + <usize>isFirst;
          close = inline.always(skipSpaces(after));
          isLoose |= <i32>(close !== after);
          hasKey = load<u8>(close) !== CLOSE_OBJECT;
          if (hasKey && !isFirst && load<u8>(close) !== COMMA) return 0;
          if (hasKey && !learnKey(guess, container, pointer, close + <usize>!isFirst)) return 0;
        }
        if (hasKey) {
          pointer += load<i32>(guess, GUESS_LENGTH);
          isLoose |= load<i32>(guess, GUESS_IS_LOOSE);
          node = load<usize>(guess, GUESS_NODE);
          if (load<i32>(node, STAMP) === place) return 0;
          store<i32>(node, place, STAMP);
          keyCount += <i32>(container === ROOT);
          break;
        }
      } else {
        close = inline.always(skipSpaces(pointer));
        if (place === 0) {
          store<i32>(entry, keyCount, KEY_COUNT * 4);
          return close;
        }
        isLoose |= <i32>(close !== pointer);
        if (load<u8>(close) === COMMA) {
          pointer = close + 1;
          node = inline.always(elementAt(container, -place--));
          if (!node) return 0;
          break;
        }
        if (load<u8>(close) !== CLOSE_ARRAY) return 0;
      }
      pointer = close + 1;
      frame -= 16;
      node = container;
      guess = node + NEXT_GUESS;
      inline.always(storeSpan(entry, node, load<usize>(frame, 8) - data, pointer - data, COMPACT + isLoose));
      container = load<usize>(frame);
      place = load<i32>(frame, 4);
    }
  }
}

function storeSpan(entry: usize, node: usize, start: usize, end: usize, kind: i32): void {
  const span = load<i32>(node, SPAN);
  if (span === UNWANTED) return;
  store<i32>(entry + span, <i32>start);
  store<i32>(entry + span, ((<i32>end) << KIND_BITS) | kind, 4);
}

/** Reads the key that follows `from`, and makes the text from `start` up to its value the guess. */
function learnKey(guess: usize, container: usize, start: usize, from: usize): bool {
  const open = inline.always(skipSpaces(from));
  if (load<u8>(open) !== QUOTE) return false;
  let key = open + 1;
  let close = inline.always(skipPlain(key));
  let length = <i32>(close - key);
  if (load<u8>(close) !== QUOTE) {
    close = skipEscaped(close);
    length = close ? unescapeJson(key, close) : -1;
    if (length < 0) return false;
    key = UNESCAPED;
  }
  const colon = inline.always(skipSpaces(close + 1));
  if (load<u8>(colon) !== COLON) return false;
  const node = findKey(container, key, length, true);
  if (!node) return false;
  const total = <i32>(inline.always(skipSpaces(colon + 1)) - start);
  // Without spaces or escapes, there are only the bracket or comma, two quotes and the colon.
  storeGuess(guess, start, total, node, total !== length + 4);
  return true;
}

function elementAt(array: usize, index: i32): usize {
  const wanted = load<i32>(array, LEADS_ON) ? findIndex(array, index) : 0;
  return wanted ? wanted : inline.always(elementsOf(array));
}

function findIndex(array: usize, index: i32): usize {
  const end: usize = UNESCAPED + 16;
  let digits = end;
  for (let rest = index; rest > 0 || digits === end; rest /= 10) store<u8>(--digits, 0x30 + (rest % 10));
  return findKey(array, digits, <i32>(end - digits), false);
}

function skipSpaces(start: usize): usize {
  let pointer = start;
  for (let byte = load<u8>(pointer); byte <= 0x20; byte = load<u8>(++pointer)) {
    if (byte !== 0x20 && byte !== 9 && byte !== 10 && byte !== 13) break;
  }
  return pointer;
}

function skipPlain(start: usize): usize {
  let pointer = start;
  let bits = inline.always(unplainBits(v128.load(pointer)));
  while (!bits) {
    pointer += 16;
    bits = inline.always(unplainBits(v128.load(pointer)));
  }
  return pointer + ctz(bits);
}

/** From where the plain part of a string stops to its closing quote, or 0. */
function skipEscaped(start: usize): usize {
  let pointer = start;
  hasNeedlessEscape = 0;
  while (load<u8>(pointer) === BACKSLASH) {
    const letter = <i32>load<u8>(pointer + 1);
    if (letter === 0x75 ? readHex(pointer + 2) < 0 : shortEscape(letter) === 0) return 0;
    hasNeedlessEscape |= <i32>(letter === 0x75 || letter === 0x2f);
    pointer = inline.always(skipPlain(pointer + (letter === 0x75 ? 6 : 2)));
  }
  return load<u8>(pointer) === QUOTE ? pointer : 0;
}

function skipNumber(start: usize): usize {
  let digits = start;
  if (load<u8>(digits) === 0x2d) digits++;
  let pointer = inline.always(skipDigits(digits));
  if (pointer === digits || (load<u8>(digits) === 0x30 && pointer > digits + 1)) return 0;
  if (load<u8>(pointer) === 0x2e) {
    digits = pointer + 1;
    pointer = inline.always(skipDigits(digits));
    if (pointer === digits) return 0;
  }
  if ((load<u8>(pointer) | 0x20) !== 0x65) return pointer;
  const sign = load<u8>(pointer + 1);
  digits = pointer + (sign === 0x2b || sign === 0x2d ? 2 : 1);
  pointer = skipDigits(digits);
  return pointer === digits ? 0 : pointer;
}

function skipDigits(start: usize): usize {
  let pointer = start;
  while (true) {
    // The high bit of each byte that is no digit. A carry out of one can only spoil those after it.
    const word = load<u64>(pointer) ^ (EACH_BYTE * 0x30);
    const others = (word | (word + EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80);
    if (others) return pointer + <usize>(ctz(others) >> 3);
    pointer += 8;
  }
}
