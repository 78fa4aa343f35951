import { bits64, CR, firstBits, LF } from './vectors';

// These mirror ../csv-syntax.ts.
const CELL_START = 0;
const UNQUOTED = 1;
const QUOTED = 2;
const AFTER_QUOTE = 3;
const ESCAPED = 4;

let finalState = 0;
let opening = 0;

export function csvState(): i32 {
  return finalState;
}

export function csvOpening(): i32 {
  return opening;
}

/** Hops from quote to quote, and looks for a row end only in the unquoted stretches between them. */
export function scanCsv(
  data: usize,
  length: i32,
  separator: i32,
  quote: i32,
  escaper: i32,
  trims: bool,
  initial: i32,
): i32 {
  const quotes = i8x16.splat(<i8>quote);
  const escapers = i8x16.splat(<i8>escaper);
  let state = initial;
  let boundary = -1;
  // The index up to which `state` holds.
  let settled = 0;
  opening = 0;
  for (let base = 0; base < length && quote >= 0; base += 64) {
    let bits = inline.always(bits64(data + base, quotes));
    if (escaper !== quote) bits |= bits64(data + base, escapers);
    for (bits = firstBits(bits, length - base); bits; bits &= bits - 1) {
      const index = base + <i32>ctz(bits);
      const isQuote = <i32>load<u8>(data + index) === quote;
      if (index > settled) {
        if (state === ESCAPED) state = QUOTED;
        else if (state !== QUOTED) {
          boundary = inline.always(lastRowEnd(data, settled, index, boundary));
          state = inline.always(stateAfter(data, settled, index, separator, trims, state));
        }
      }
      if (state === QUOTED) state = isQuote ? AFTER_QUOTE : ESCAPED;
      else if (state === ESCAPED) state = QUOTED;
      else {
        if (isQuote && state === CELL_START) opening = index + 1;
        state = isQuote && state !== UNQUOTED ? QUOTED : UNQUOTED;
      }
      settled = index + 1;
      if (state !== AFTER_QUOTE || settled === length) continue;
      const following = <i32>load<u8>(data + settled);
      if (following === separator || following === quote || following === <i32>LF || following === <i32>CR) continue;
      if (lastRowEnd(data, opening, index, -1) < 0) continue;
      finalState = state;
      return boundary;
    }
  }
  if (length > settled) {
    if (state === ESCAPED) state = QUOTED;
    else if (state !== QUOTED) {
      boundary = lastRowEnd(data, settled, length, boundary);
      state = stateAfter(data, settled, length, separator, trims, state);
    }
  }
  finalState = state;
  return boundary;
}

function lastRowEnd(data: usize, from: i32, to: i32, fallback: i32): i32 {
  for (let index = to; index > from; index--) {
    const byte = load<u8>(data + index - 1);
    if (byte === LF || byte === CR) return index;
  }
  return fallback;
}

/** The state after an unquoted stretch that holds no quote. */
function stateAfter(data: usize, from: i32, to: i32, separator: i32, trims: bool, before: i32): i32 {
  const index = trims ? skipBlanks(data, from, to, separator) : to;
  if (index === from) return before === CELL_START ? CELL_START : UNQUOTED;
  const byte = <i32>load<u8>(data + index - 1);
  return byte === separator || byte === <i32>LF || byte === <i32>CR ? CELL_START : UNQUOTED;
}

/** Steps back from `to` over spaces and tabs. */
export function skipBlanks(data: usize, from: i32, to: i32, separator: i32): i32 {
  let index = to;
  while (index > from) {
    const byte = <i32>load<u8>(data + index - 1);
    if ((byte !== 32 && byte !== 9) || byte === separator) break;
    index--;
  }
  return index;
}
