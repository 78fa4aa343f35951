import { isDigit } from '../bytes/ascii.js';
import { Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import { buildValue } from './build-value.js';
import { isRoundedOff, mayHoldRoundedOff } from './exact-number.js';
import { Numeral, type Spelling } from './spelled.js';
import { opensContainer, ValueScanner } from './value-scanner.js';

/** What an integer beyond 2^53 becomes. */
export type BigIntegers = 'bigint' | 'string' | 'number';

/** The fewest digits of an integer that a double may not hold. */
const RISKY_DIGITS = 16;
/** Matches, among others, every line with a number that `String()` would spell otherwise, or with a key like an index. */
const MAY_LOSE_SPELLING = /\d[eE]|\.\d*0(?!\d)|\.0{6}|-0(?![.\d])|\d[\d.]{15}|"\d+"\s*:|\\u003/;
const MOST_SHARED_NUMERALS = 65_536;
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

/** Parses a line that may hold big integers. Throws what `JSON.parse` throws for `strict`, which is from `nullNonFinite`. */
export function parseJson(text: string, bigIntegers: BigIntegers, spelling: Spelling, strict = text): unknown {
  if (spelling === true) return parseKeepingSpelling(text, bigIntegers, strict);
  if (!spelling || !mayHoldRoundedOff(text)) return parseKeepingIntegers(text, bigIntegers, strict);
  // Only for its check.
  JSON.parse(strict);
  return buildValue(text, (digits) => readExactly(digits, bigIntegers), false);
}

/** As `readNumber`, but with a `Numeral` in place of a double that is rounded off. */
export function readExactly(digits: string, bigIntegers: BigIntegers): unknown {
  const number = readNumber(digits, bigIntegers);
  return typeof number === 'number' && isRoundedOff(digits) ? new Numeral(digits, number) : number;
}

function parseKeepingIntegers(text: string, bigIntegers: BigIntegers, strict: string): unknown {
  const value = JSON.parse(strict);
  if (strict === text && (bigIntegers === 'number' || !BARE_LONG_INTEGER.test(text))) return value;
  return buildValue(text, (digits) => readNumber(digits, bigIntegers), false);
}

/** The same, with the digits of numbers and the order of keys as the line has them. */
export function parseKeepingSpelling(text: string, bigIntegers: BigIntegers, strict = text): unknown {
  if (strict === text && !MAY_LOSE_SPELLING.test(text)) return JSON.parse(text);
  // Only for its check.
  JSON.parse(strict);
  const numerals = new Map<string, Numeral>();
  const spell = (digits: string): unknown => {
    const number = readNumber(digits, bigIntegers);
    if (typeof number !== 'bigint' && String(number) === digits) return number;
    const numeral = new Numeral(digits, number as number | bigint);
    if (numerals.size < MOST_SHARED_NUMERALS) numerals.set(digits, numeral);
    return numeral;
  };
  return buildValue(text, (digits) => numerals.get(digits) ?? spell(digits), true);
}

/** The value of a numeral of JSON. */
export function readNumber(digits: string, bigIntegers: BigIntegers): number | bigint | string {
  if (bigIntegers === 'number' || !isBigInteger(digits)) return Number(digits);
  return bigIntegers === 'bigint' ? BigInt(digits) : digits;
}

function isBigInteger(digits: string): boolean {
  return digits.length >= RISKY_DIGITS && !/[.eE]/.test(digits) && !Number.isSafeInteger(Number(digits));
}

/** A whole file on one line that is an array of objects: JSON, where NDJSON would give each object a line. */
export function isArrayOfRecords(value: unknown): boolean {
  return Array.isArray(value) && value.length > 0 && value.every((item) => item?.constructor === Object);
}

export const ARRAY_ADVICE = 'This looks like a JSON array, not NDJSON with one value a line. Read it with json()';

/** The text with `null` in place of each of Python's `NaN`, `Infinity` and `-Infinity`. */
export function nullNonFinite(text: string): string {
  let isInString = false;
  return text.replace(/\\.|"|NaN|-?Infinity/g, (token) => {
    if (token === '"') isInString = !isInString;
    return isInString || token.length < 3 ? token : 'null';
  });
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
  if (!/[}\]]\s*[[{]/.test(line)) return false;
  const bytes = Buffer.from(line);
  const end = opensContainer(bytes[0]) ? new ValueScanner(bytes[0]).scan(bytes, 0) : -1;
  return end > 0 && /^\s*[[{]/.test(bytes.toString('utf8', end)) && isJson(bytes.toString('utf8', 0, end));
}

/** `isElement` says that the text is a value that `json()` has found, and no line. */
export function refuseJson(text: string, thrown: unknown, isElement = false): Refusal {
  const line = text.trim();
  const unit = isElement ? 'value' : 'line';
  let advice = `The ${unit} is not JSON: ${messageOf(thrown)}. Correct it, or pass over bad ${unit}s with onError: 'skip'`;
  if (/NaN|Infinity/.test(text) && isJson(nullNonFinite(text)))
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
