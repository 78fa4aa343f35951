import { isDigit, MINUS } from '../bytes/ascii.js';
import { inOrder, isIndexKey } from './spelled.js';

const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, CAPITAL_N, CAPITAL_I] =
  Buffer.from('"\\[]{}NI');
const LITERALS = new Map([true, false, null].map((literal) => [String(literal).charCodeAt(0), literal]));
const NUMERAL = /NaN|-?Infinity|[\d.eE+-]+/y;
/** A longer slice is a view, which would keep the whole text alive. */
const LONGEST_COPIED_SLICE = 12;

/** What `JSON.parse` gives for a text that it accepts, or would without its NaN and Infinity, but with each number made from its digits. It does not recurse. */
export function buildValue(json: string, readNumber: (digits: string) => unknown, keepsOrder: boolean): unknown {
  // The keys and values of all open containers, and where those of each start.
  const items: unknown[] = [];
  const starts: number[] = [];
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index);
    if (code === QUOTE) {
      const start = index++;
      let isPlain = true;
      for (; json.charCodeAt(index) !== QUOTE; index++) {
        if (json.charCodeAt(index) !== BACKSLASH) continue;
        isPlain = false;
        index++;
      }
      const isCopied = isPlain && index - start <= LONGEST_COPIED_SLICE;
      items.push(isCopied ? json.slice(start + 1, index) : JSON.parse(json.slice(start, index + 1)));
    } else if (code === MINUS || isDigit(code) || code === CAPITAL_N || code === CAPITAL_I) {
      NUMERAL.lastIndex = index;
      NUMERAL.test(json);
      const end = NUMERAL.lastIndex;
      items.push(readNumber(json.slice(index, end)));
      index = end - 1;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) starts.push(items.length);
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      const members = items.splice(starts.pop() as number);
      items.push(code === CLOSE_ARRAY ? members : toObject(members, keepsOrder));
    } else if (LITERALS.has(code)) {
      items.push(LITERALS.get(code));
      index += String(LITERALS.get(code)).length - 1;
    }
  }
  return items[0];
}

function toObject(members: unknown[], keepsOrder: boolean): object {
  const object: Record<string, unknown> = {};
  let needsOrder = false;
  for (let index = 0; index < members.length; index += 2) {
    const key = members[index] as string;
    const value = members[index + 1];
    needsOrder ||= keepsOrder && isIndexKey(key);
    // An assignment would reach the setter of `__proto__`, or fail on a frozen prototype.
    if (key in object)
      Object.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
    else object[key] = value;
  }
  if (!needsOrder) return object;
  return inOrder(object, [...new Set(members.filter((_, index) => index % 2 === 0) as string[])]);
}
