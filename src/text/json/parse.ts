import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { isDigit } from '../bytes/ascii.js';
import { isIndexKey, Numeral, orderedRow, rewriteTree } from './spelled.js';

/** What an integer beyond 2^53 becomes. */
export type BigIntegers = 'bigint' | 'string' | 'number';

/** The fewest digits of an integer that a double may not hold. */
const RISKY_DIGITS = 16;
/** Starts a string that stands for a number, or a key that must keep its place. No real text holds it. */
const MARK = `\u{10fffe}${Math.random().toString(36).slice(2)}:`;
const COLON = /\s*:/y;
const BARE_LONG_INTEGER = /(?:^|[:,[\s])-?\d{16}/;

/** Whether the bytes hold a run of digits that long. Looks at one byte in sixteen until it meets a digit. */
export function hasLongDigitRun(bytes: Buffer, start: number, end: number): boolean {
  for (let last = start + RISKY_DIGITS - 1; last < end; ) {
    let index = last;
    while (index > last - RISKY_DIGITS && isDigit(bytes[index])) index--;
    if (index === last - RISKY_DIGITS) return true;
    last = index + RISKY_DIGITS;
  }
  return false;
}

/** Parses a line that may hold big integers. Throws what `JSON.parse` throws. */
export function parseKeepingIntegers(text: string, bigIntegers: BigIntegers): unknown {
  const value = JSON.parse(text);
  if (bigIntegers === 'number' || !BARE_LONG_INTEGER.test(text)) return value;
  const marked = markTokens(text, isBigInteger, false);
  if (marked === text) return value;
  return rewriteTree(JSON.parse(marked), (item) =>
    isMarked(item) ? readNumber(item.slice(MARK.length), bigIntegers) : item,
  );
}

/** The same, with the digits of numbers and the order of keys as the line has them. */
export function parseKeepingSpelling(text: string, bigIntegers: BigIntegers): unknown {
  const value = JSON.parse(text);
  const marked = markTokens(text, (digits) => String(Number(digits)) !== digits || isBigInteger(digits), true);
  if (marked === text) return value;
  return rewriteTree(JSON.parse(marked), (item) => {
    if (isMarked(item)) {
      const digits = item.slice(MARK.length);
      const number = readNumber(digits, bigIntegers);
      return typeof number === 'string' ? number : new Numeral(digits, number);
    }
    if (typeof item !== 'object' || item === null || Array.isArray(item) || !Object.keys(item).some(isMarked))
      return item;
    return orderedRow(
      Object.entries(item).map(([key, field]) => [isMarked(key) ? key.slice(MARK.length) : key, field]),
    );
  });
}

/** The value of a numeral of JSON. */
export function readNumber(digits: string, bigIntegers: BigIntegers): number | bigint | string {
  if (bigIntegers === 'number' || !isBigInteger(digits)) return Number(digits);
  return bigIntegers === 'bigint' ? BigInt(digits) : digits;
}

function isBigInteger(digits: string): boolean {
  return digits.length >= RISKY_DIGITS && !/[.eE]/.test(digits) && !Number.isSafeInteger(Number(digits));
}

function isMarked(item: unknown): item is string {
  return typeof item === 'string' && item.startsWith(MARK);
}

/** Rewrites valid JSON. A RegExp for a whole string would run out of stack in one of many escapes. */
function markTokens(json: string, marksNumber: (digits: string) => boolean, marksIndexKeys: boolean): string {
  const token = /"|-?\d[\d.eE+-]*/g;
  let marked = '';
  let copied = 0;
  for (let match = token.exec(json); match; match = token.exec(json)) {
    let content: string | undefined;
    if (match[0] === '"') {
      let index = match.index + 1;
      while (json[index] !== '"') index += json[index] === '\\' ? 2 : 1;
      token.lastIndex = index + 1;
      if (marksIndexKeys) content = readIndexKey(json, match.index, index + 1);
    } else if (marksNumber(match[0])) content = match[0];
    if (content === undefined) continue;
    marked += `${json.slice(copied, match.index)}"${MARK}${content}"`;
    copied = token.lastIndex;
  }
  return marked + json.slice(copied);
}

function readIndexKey(json: string, start: number, end: number): string | undefined {
  if (json[start + 1] !== '\\' && !isDigit(json.charCodeAt(start + 1))) return undefined;
  COLON.lastIndex = end;
  const key = COLON.test(json) ? JSON.parse(json.slice(start, end)) : '';
  return isIndexKey(key) ? key : undefined;
}

/** A whole file on one line that is an array of objects: JSON, where NDJSON would give each object a line. */
export function isArrayOfRecords(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((item) => item?.constructor === Object);
}

export const ARRAY_ADVICE =
  "This looks like a JSON array, not NDJSON with one value a line. Convert it with `jq -c '.[]'`";

export function refuseJson(text: string, thrown: unknown): Refusal {
  const line = text.trim();
  let advice = `The line is not JSON: ${messageOf(thrown)}. Correct it, or pass over bad lines with onError: 'skip'`;
  if (/^(```|~~~)/.test(line))
    advice = "This is a Markdown code fence, not JSON. Remove the fence lines, or set onError: 'skip'";
  else if (/^\[\s*(\{.*[^\]])?$|^\[\s*\{$|^\{.*\},$/.test(line)) advice = ARRAY_ADVICE;
  else if (line === '{') advice = 'This looks like JSON spread over many lines, not NDJSON. Convert it with `jq -c .`';
  else if (line.startsWith('\ufeff'))
    advice = 'The line begins with a byte-order mark, as when files are joined. Read the files as a list';
  return new Refusal('ERR_INVALID_JSON', `${advice}.`, thrown);
}
