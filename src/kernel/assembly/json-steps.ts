// A step is the text from the end of one scalar to the start of the next, such as `},"note":"`, as the full scan has
// found it after a scalar at some path. The path says which containers are open, so the same text is right there in any
// line. Most lines take only steps that are known, and cost one comparison for each value.
import { STEPS, STEPS_BYTES } from '../memory-map';
import { COMPACT, ESCAPED_TEXT, KEY_COUNT, KIND_BITS, TEXT } from '../spans';
import { QUOTE } from './escapes';
import { FIRST_STEP, FIRST_SUCCESSOR, SPAN, UNWANTED, VISIT } from './json-keys';
import { forgetEscapes, hasNeedlessEscape, kindOfBare, skipBare, skipEscaped, skipPlain } from './json-tokens';

const TEXT_BYTES = 32;
// A step, after its text.
const LENGTH = 32;
const VALUE_SPAN = 36;
/** The address at which the list of the steps that may follow starts. */
const FOLLOWING = 40;
const ALTERNATIVE = 44;
const LEADS_TO = 48;
/** The keys of the root that it passes, and `IS_LOOSE` where it has spaces or escapes. */
const TALLY = 52;
const OWN_LIST = 56;
/** The span of a wanted container that opens in it, and where, from the step's end; then of one that closes. */
const OPENS = 60;
const CLOSES = 68;
const STEP_BYTES = 80;

// What a step leads to. Text that is too long for one is a chain of them.
export const STRING = 0;
export const BARE = 1;
export const LINE_END = 2;
const MORE_TEXT = 3;
const MARKS_CONTAINER = 4;

const IS_LOOSE = 1 << 16;
/** Past so many, trying them in turn costs more than the full scan. */
const MOST_ALTERNATIVES = 24;
/** Where the list of the steps that start a line starts. */
const LINE_START: usize = STEPS;

let free: usize = 0;
let visits = 0;

// The step that the full scan is passing. With no list, it is not to be learnt.
let list: usize = 0;
let textStart: usize = 0;
let tally = 0;
let opens = 0;
let opensAt: usize = 0;
let closes = 0;
let closesAt: usize = 0;

export function forgetSteps(): void {
  store<usize>(LINE_START, 0);
  free = STEPS + 16;
}

/** Fills the entry of a line, and returns true, if it takes only known steps. */
export function followSteps(start: usize, end: usize, data: usize, entry: usize): bool {
  let pointer = start;
  let total: i64 = 0;
  let step = load<usize>(LINE_START);
  forgetEscapes();
  while (step) {
    const length = load<i32>(step, LENGTH);
    let same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(step), v128.load(pointer))));
    if (length > 16 && same === 16) same += ctz(~i8x16.bitmask(i8x16.eq(v128.load(step, 16), v128.load(pointer, 16))));
    if (same < length) {
      step = load<usize>(step, ALTERNATIVE);
      continue;
    }
    const value = pointer + length;
    const leadsTo = load<i32>(step, LEADS_TO);
    const span = load<i32>(step, VALUE_SPAN);
    if ((leadsTo & 3) === STRING) {
      pointer = inline.always(skipPlain(value));
      let kind = TEXT;
      if (load<u8>(pointer) !== QUOTE) {
        pointer = skipEscaped(pointer);
        if (!pointer) return false;
        kind = ESCAPED_TEXT;
      }
      if (span > UNWANTED) {
        store<usize>(entry + span, value - data);
        store<i32>(entry + span, ((<i32>(pointer - data)) << KIND_BITS) | kind, 4);
      }
      pointer++;
    } else if ((leadsTo & 3) === BARE) {
      const valueEnd = inline.always(skipBare(value));
      if (!valueEnd) {
        // The text may be only the start of a longer step.
        step = load<usize>(step, ALTERNATIVE);
        continue;
      }
      pointer = valueEnd;
      if (span > UNWANTED) {
        store<usize>(entry + span, value - data);
        store<i32>(
          entry + span,
          ((<i32>(pointer - data)) << KIND_BITS) | inline.always(kindOfBare(load<u8>(value))),
          4,
        );
      }
    } else pointer = value;
    total += <i64>load<i32>(step, TALLY);
    if (leadsTo > BARE) {
      const kind = COMPACT + (<i32>(total >= IS_LOOSE) | hasNeedlessEscape);
      if (leadsTo & MARKS_CONTAINER) {
        const index = <i32>(value - data);
        store<i32>(entry + load<i32>(step, OPENS), index + load<i32>(step, OPENS + 4));
        store<i32>(entry + load<i32>(step, CLOSES), ((index + load<i32>(step, CLOSES + 4)) << KIND_BITS) | kind, 4);
      }
      if ((leadsTo & 3) === LINE_END) {
        store<usize>(entry, start - data);
        store<i32>(entry, ((<i32>(end - data)) << KIND_BITS) | kind, 4);
        store<i32>(entry, load<u8>(start) === 0x7b ? <i32>total & (IS_LOOSE - 1) : -1, KEY_COUNT * 4);
        return pointer === end + 1;
      }
    }
    step = load<usize>(load<usize>(step, FOLLOWING));
  }
  return false;
}

/** Begins a step at the start of a line, with no node, or after the scalar of one. */
export function beginStep(node: usize, start: usize, learns: bool): void {
  list = select<usize>(node + FIRST_STEP, LINE_START, node !== 0);
  if (!learns) list = 0;
  textStart = start;
  tally = 0;
  opens = closes = UNWANTED;
}

export function noteLoose(): void {
  tally |= IS_LOOSE;
}

/**
 * A key follows `previous` in its object, or with 0 comes first. Steps are learnt only while no key can lead back to
 * itself, so no line that takes known steps can repeat one.
 */
export function noteKey(key: usize, previous: usize, isOfRoot: bool): void {
  tally += <i32>isOfRoot;
  if (!list || !previous) return;
  for (let link = load<usize>(previous, FIRST_SUCCESSOR); link; link = load<usize>(link, 4)) {
    if (load<usize>(link) === key) return;
  }
  visits++;
  const link: usize = leadsBack(key, previous, 0) ? 0 : allocate(16);
  if (!link) list = 0;
  else {
    store<usize>(link, key);
    store<usize>(link, load<usize>(previous, FIRST_SUCCESSOR), 4);
    store<usize>(previous, link, FIRST_SUCCESSOR);
  }
}

/** A step has room for one wanted container that opens, and one that closes. */
export function noteBracket(span: i32, pointer: usize, isOpening: bool): void {
  if (span <= UNWANTED) return;
  if ((isOpening ? opens : closes) !== UNWANTED) list = 0;
  if (isOpening) {
    opens = span;
    opensAt = pointer;
  } else {
    closes = span;
    closesAt = pointer;
  }
}

export function abandonStep(): void {
  list = 0;
}

/** The step ends at `end`, where the value of `node` starts. */
export function endStep(end: usize, leadsTo: i32, node: usize): void {
  let start = textStart;
  for (; list && end - start > <usize>TEXT_BYTES; start += TEXT_BYTES) {
    const link = findStep(start, TEXT_BYTES, MORE_TEXT);
    list = link ? link + OWN_LIST : 0;
  }
  const marks = opens === UNWANTED && closes === UNWANTED ? 0 : MARKS_CONTAINER;
  const step = list ? findStep(start, <i32>(end - start), leadsTo | marks) : 0;
  if (!step) return;
  store<i32>(step, load<i32>(node, SPAN), VALUE_SPAN);
  store<usize>(step, node + FIRST_STEP, FOLLOWING);
  store<i32>(step, tally, TALLY);
  store<i32>(step, opens, OPENS);
  store<i32>(step, <i32>(opensAt - end), OPENS + 4);
  store<i32>(step, closes, CLOSES);
  store<i32>(step, <i32>(closesAt - end), CLOSES + 4);
}

/** The step of this text in the list, which is added if there is room. */
function findStep(text: usize, length: i32, leadsTo: i32): usize {
  let link = list;
  for (let count = 0; load<usize>(link); count++) {
    const known = load<usize>(link);
    const isAlike = load<i32>(known, LENGTH) === length && load<i32>(known, LEADS_TO) === leadsTo;
    if (isAlike && memory.compare(known, text, length) === 0) return known;
    if (count === MOST_ALTERNATIVES) return 0;
    link = known + ALTERNATIVE;
  }
  const step = allocate(STEP_BYTES);
  if (!step) return 0;
  memory.copy(step, text, TEXT_BYTES);
  store<i32>(step, length, LENGTH);
  store<i32>(step, leadsTo, LEADS_TO);
  store<usize>(step, step + OWN_LIST, FOLLOWING);
  store<usize>(link, step);
  return step;
}

/** A chain too long to search counts as one that does. */
function leadsBack(key: usize, goal: usize, depth: i32): bool {
  if (key === goal || depth > 1024) return true;
  if (load<i32>(key, VISIT) === visits) return false;
  store<i32>(key, visits, VISIT);
  for (let link = load<usize>(key, FIRST_SUCCESSOR); link; link = load<usize>(link, 4)) {
    if (leadsBack(load<usize>(link), goal, depth + 1)) return true;
  }
  return false;
}

function allocate(bytes: usize): usize {
  if (free + bytes > <usize>(STEPS + STEPS_BYTES)) return 0;
  memory.fill(free, 0, bytes);
  free += bytes;
  return free - bytes;
}
