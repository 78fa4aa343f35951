import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { isDigit } from '../bytes/ascii.js';
import { isIndexKey, Numeral, orderedRow, rewriteTree } from './spelled.js';
import { opensContainer, ValueScanner } from './value-scanner.js';

/** What an integer beyond 2^53 becomes. */
export type BigIntegers = 'bigint' | 'string' | 'number';

/** The fewest digits of an integer that a double may not hold. */
const RISKY_DIGITS = 16;
/** Starts a string that stands for a number, or a key that must keep its place. No real text holds it. */
const MARK = `\u{10fffe}${Math.random().toString(36).slice(2)}:`;
const NON_FINITE_MARK = `\u{10ffff}${MARK}`;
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

export const ARRAY_ADVICE = 'This looks like a JSON array, not NDJSON with one value a line. Read it with json()';

/** The text with a string in place of each of Python's `NaN`, `Infinity` and `-Infinity`. */
export function markNonFinite(text: string): string {
  let isInString = false;
  return text.replace(/\\.|"|(?:NaN|-?Infinity)(?!\s*:)/g, (token) => {
    if (token === '"') isInString = !isInString;
    return isInString || token.length < 3 ? token : `"${NON_FINITE_MARK}${token}"`;
  });
}

export function restoreNonFinite(value: unknown): unknown {
  return rewriteTree(value, (item) =>
    typeof item === 'string' && item.startsWith(NON_FINITE_MARK) ? Number(item.slice(NON_FINITE_MARK.length)) : item,
  );
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function holdsSeveralValues(line: string): boolean {
  const bytes = Buffer.from(line);
  const end = opensContainer(bytes[0]) ? new ValueScanner(bytes[0]).scan(bytes, 0) : -1;
  return end > 0 && /^\s*[[{]/.test(bytes.toString('utf8', end)) && isJson(bytes.toString('utf8', 0, end));
}

/** `isElement` says that the text is a value that `json()` has found, and no line. */
export function refuseJson(text: string, thrown: unknown, isElement = false): Refusal {
  const line = text.trim();
  const unit = isElement ? 'value' : 'line';
  let advice = `The ${unit} is not JSON: ${messageOf(thrown)}. Correct it, or pass over bad ${unit}s with onError: 'skip'`;
  if (isJson(markNonFinite(text)))
    advice = `The ${unit} has NaN or Infinity, which JSON lacks. To read them, set allowNaN`;
  else if (isElement) return new Refusal('ERR_INVALID_JSON', `${advice}.`, thrown);
  else if (/^(```|~~~)/.test(line))
    advice = "This is a Markdown code fence, not JSON. Remove the fence lines, or set onError: 'skip'";
  else if (/^\[\s*(\{.*[^\]])?$|^\[\s*\{$|^\{.*\},$/.test(line)) advice = ARRAY_ADVICE;
  else if (/^\{(.*[[{])?$/.test(line))
    advice = 'This looks like JSON spread over many lines, not NDJSON. Read it with json()';
  else if (holdsSeveralValues(line))
    advice = 'The line holds several JSON values, where NDJSON has one. Read it with json()';
  else if (line.startsWith('\ufeff'))
    advice = 'The line begins with a byte-order mark, as when files are joined. Read the files as a list';
  return new Refusal('ERR_INVALID_JSON', `${advice}.`, thrown);
}
