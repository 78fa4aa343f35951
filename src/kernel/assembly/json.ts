import { SPANS, STACK, STACK_BYTES, UNESCAPED } from '../memory-map';
import { COMPACT, ESCAPED_TEXT, KEY_COUNT, KIND_BITS, TEXT, UNSURE } from '../spans';
import { QUOTE, unescapeJson } from './escapes';
import { areKeysFull, elementsOf, findKey, forgetNodes, LEADS_ON, ROOT, SPAN, STAMP } from './json-keys';
import {
  abandonStep,
  BARE,
  beginStep,
  endStep,
  followSteps,
  forgetSteps,
  LINE_END,
  noteBracket,
  noteKey,
  noteLoose,
  STRING,
} from './json-steps';
import {
  forgetEscapes,
  hasNeedlessEscape,
  kindOfBare,
  skipBare,
  skipEscaped,
  skipPlain,
  skipSpaces,
} from './json-tokens';

const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const MOST_CREDIT = 1024;

/** Counts the objects that are opened. Should it come round to an old stamp, that line is merely left unsure. */
let objectCount = 0;
/** Rises with each line that takes known steps, and falls with each other. Below zero, few lines are learnt from. */
let credit = 0;
/** How far the full scan has come, and whether it has passed spaces. */
let pointer: usize = 0;
let isLoose = 0;

export function forgetKeys(): usize {
  forgetNodes();
  forgetSteps();
  credit = credit < 0 ? -1 : MOST_CREDIT;
  return ROOT;
}

/**
 * Checks lines of valid UTF-8 against the grammar of JSON, and gives each an entry at `SPANS`. Returns how many it has
 * done, which is fewer where the table of keys has filled up.
 */
export function scanJson(data: usize, table: usize, rows: i32, entryBytes: i32): i32 {
  memory.fill(SPANS, 0, rows * entryBytes);
  for (let row = 0; row < rows; row++) {
    const entry = <usize>(SPANS + row * entryBytes);
    const start = data + load<i32>(table + (row << 4));
    const end = data + load<i32>(table + (row << 4), 4);
    const terminator = load<u8>(end);
    store<u8>(end, 0);
    const first = inline.always(skipSpaces(start));
    let isSure = first === end || followSteps(first, end, data, entry);
    if (isSure) credit = min(max(credit, 0) + 1, MOST_CREDIT);
    else {
      memory.fill(entry, 0, entryBytes);
      isSure = scanLine(first, end, data, entry, --credit > 0 || (credit & 63) === 0);
    }
    store<u8>(end, terminator);
    if (isSure) continue;
    if (areKeysFull()) return row;
    store<i32>(entry, UNSURE, 4);
  }
  return rows;
}

/** The full scan. False for a line that is wrong, repeats a key, or is too deep. */
function scanLine(first: usize, end: usize, data: usize, entry: usize, learns: bool): bool {
  let node = ROOT;
  let frame: usize = STACK;
  let container: usize = 0;
  // Positive in an object, whose number it is; in an array, minus one more than the index; and 0 outside both.
  let place = 0;
  let keyCount = load<u8>(first) === OPEN_OBJECT ? 0 : -1;
  let isLearnt = learns && (load<u8>(first) | 0x20) === OPEN_OBJECT;
  pointer = first;
  isLoose = 0;
  forgetEscapes();
  beginStep(0, first, isLearnt);
  while (true) {
    const byte = peek();
    let isFirst = (byte | 0x20) === OPEN_OBJECT;
    if (isFirst) {
      const leadsOn = byte === OPEN_ARRAY ? load<i32>(node, LEADS_ON) : 0;
      if (frame === <usize>(STACK + STACK_BYTES) || leadsOn > 1) return false;
      // Where elements are told apart by their index, a step would be right for only one of them.
      if (leadsOn) {
        abandonStep();
        isLearnt = false;
      }
      noteBracket(load<i32>(node, SPAN), pointer, true);
      store<usize>(frame, container);
      store<i32>(frame, place, 4);
      store<usize>(frame, pointer++, 8);
      frame += 16;
      container = node;
      objectCount = (objectCount & 0x3fffffff) + 1;
      place = byte === OPEN_ARRAY ? -1 : objectCount;
    } else {
      if (!scanScalar(node, data, entry)) return false;
      beginStep(node, pointer, isLearnt);
    }

    // On to the next value, past whatever closes before it.
    while (place !== 0 && peek() === (place > 0 ? CLOSE_OBJECT : CLOSE_ARRAY)) {
      frame -= 16;
      node = container;
      noteBracket(load<i32>(node, SPAN), ++pointer, false);
      storeSpan(entry, node, load<usize>(frame, 8) - data, pointer - data, COMPACT + (isLoose | hasNeedlessEscape));
      container = load<usize>(frame);
      place = load<i32>(frame, 4);
      isFirst = false;
    }
    if (place === 0) break;
    if (!isFirst && load<u8>(pointer++) !== COMMA) return false;
    if (place < 0) {
      node = elementAt(container, isFirst ? 0 : -place--);
      if (!node) return false;
      continue;
    }
    const key = scanKey(container);
    if (!key || load<i32>(key, STAMP) === place) return false;
    store<i32>(key, place, STAMP);
    noteKey(key, isFirst ? 0 : node, container === ROOT);
    keyCount += <i32>(container === ROOT);
    node = key;
  }
  peek();
  if (pointer !== end) return false;
  endStep(end + 1, LINE_END, ROOT);
  store<i32>(entry, keyCount, KEY_COUNT * 4);
  return true;
}

/** The next byte that is no space. */
function peek(): i32 {
  if (load<u8>(pointer) <= 0x20 && load<u8>(pointer) !== 0) {
    pointer = skipSpaces(pointer);
    isLoose = 1;
    noteLoose();
  }
  return load<u8>(pointer);
}

function scanScalar(node: usize, data: usize, entry: usize): bool {
  const isString = load<u8>(pointer) === QUOTE;
  const start = pointer + <usize>isString;
  let end = isString ? skipPlain(start) : skipBare(start);
  let kind = isString ? TEXT : kindOfBare(load<u8>(start));
  if (isString && load<u8>(end) !== QUOTE) {
    end = skipEscaped(end);
    kind = ESCAPED_TEXT;
  }
  if (!end) return false;
  endStep(start, isString ? STRING : BARE, node);
  storeSpan(entry, node, start - data, end - data, kind);
  pointer = end + <usize>isString;
  return true;
}

/** Passes a key and its colon, and returns its node, or 0. */
function scanKey(container: usize): usize {
  if (peek() !== QUOTE) return 0;
  let key = pointer + 1;
  let close = skipPlain(key);
  let length = <i32>(close - key);
  if (load<u8>(close) !== QUOTE) {
    close = skipEscaped(close);
    length = close ? unescapeJson(key, close) : -1;
    if (length < 0) return 0;
    key = UNESCAPED;
    noteLoose();
  }
  pointer = close + 1;
  if (peek() !== COLON) return 0;
  pointer++;
  return findKey(container, key, length, true);
}

function storeSpan(entry: usize, node: usize, start: usize, end: usize, kind: i32): void {
  const span = entry + load<i32>(node, SPAN);
  store<usize>(span, start);
  store<i32>(span, ((<i32>end) << KIND_BITS) | kind, 4);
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
