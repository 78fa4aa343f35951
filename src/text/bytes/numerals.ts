import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { MINUS, POINT, ZERO } from './ascii.js';

export type DecimalMark = '.' | ',';

const PLAIN = { '.': /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i, ',': /^[+-]?(\d+(,\d*)?|,\d+)(e[+-]?\d+)?$/i };
export const GROUPED = /^[+-]?[1-9]\d{0,2}([,.'\s]\d{2,3})*[,.'\s]\d{3}([.,]\d+)?$/;
/** So many digits, and the power of ten that scales them, are exact in a double; their quotient is correctly rounded. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** Reads a short decimal straight from bytes. NaN leaves every other form to `parseNumeral`. */
export function readShortNumeral(bytes: Buffer, start: number, end: number, mark: number): number {
  const isNegative = bytes[start] === MINUS;
  const first = isNegative ? start + 1 : start;
  if (end - first > EXACT_DIGITS) return Number.NaN;
  let digits = 0;
  let point = -1;
  for (let index = first; index < end; index++) {
    const digit = bytes[index] - ZERO;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (bytes[index] === mark && point < 0) point = index;
    else return Number.NaN;
  }
  if (end - first <= (point < 0 ? 0 : 1)) return Number.NaN;
  const magnitude = point < 0 ? digits : digits / POWERS_OF_TEN[end - point - 1];
  return isNegative ? -magnitude : magnitude;
}

/** Throws a `Refusal` for anything but a plain numeral that a double can hold. */
export function parseNumeral(text: string, field: string, decimal: DecimalMark): number {
  const value = PLAIN[decimal].test(text) ? Number(text.replace(',', '.')) : Number.NaN;
  const losesDigits = Math.abs(value) > Number.MAX_SAFE_INTEGER && /^[+-]?\d+$/.test(text) && !isExact(value, text);
  if (Number.isFinite(value) && !losesDigits) return value;
  const problem = losesDigits
    ? "has more digits than a number holds. Give it the type 'bigint' in columns"
    : diagnose(text, decimal);
  throw new Refusal('ERR_INVALID_VALUE', `${quoted(text)} in ${quoted(field)} ${problem}.`);
}

/** Whether the double is that integer, or is written as it. */
function isExact(value: number, text: string): boolean {
  return Number.isFinite(value) && (BigInt(value) === BigInt(text) || String(value) === text);
}

function diagnose(text: string, decimal: DecimalMark): string {
  const other = decimal === '.' ? ',' : '.';
  const mark = `a decimal ${other === ',' ? 'comma' : 'point'}`;
  const strip = 'convert it with a function in columns';
  if (PLAIN[other].test(text) && text.includes(other)) {
    if (!GROUPED.test(text)) return `has ${mark}. Set decimal: '${other}'`;
    return `has a thousands separator or ${mark}. For the first, ${strip}; for the second, set decimal: '${other}'`;
  }
  return GROUPED.test(text)
    ? `has a thousands separator. Remove it, or ${strip}`
    : `is not a plain number. Correct it, or ${strip}`;
}

/**
 * For a short numeral with a decimal point: where the text that `String()` gives of its value ends, if the numeral
 * starts with that text, as `12.50` does. Otherwise -1.
 */
export function endOfCanonicalNumeral(bytes: Buffer, start: number, end: number, value: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const isPadded = bytes[first] === ZERO && first + 1 < end && bytes[first + 1] !== POINT;
  if (isPadded || bytes[first] === POINT || (Math.abs(value) < 1e-6 && !Object.is(value, 0))) return -1;
  let point = first;
  while (point < end && bytes[point] !== POINT) point++;
  let last = end;
  while (last > point && (bytes[last - 1] === ZERO || last - 1 === point)) last--;
  return last;
}
