import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { MINUS, POINT, ZERO } from './ascii.js';
import { explainDecorated } from './decorated-numbers.js';

export type DecimalMark = '.' | ',';
export type ThousandsMark = ',' | '.' | ' ' | "'";

const PLAIN = { '.': /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i, ',': /^[+-]?(\d+(,\d*)?|,\d+)(e[+-]?\d+)?$/i };
export const GROUPED = /^[+-]?[1-9]\d{0,2}([,.'’\s]\d{2,3})*[,.'’\s]\d{3}([.,]\d+)?$/;
const GROUPINGS = { ',': grouping(','), '.': grouping('\\.'), ' ': grouping('\\p{Zs}'), "'": grouping("['’]") };
const NULL_MARKER =
  /^(\\N|#?N\/?A|#(DIV\/0|VALUE|REF|NUM|NULL)!|#NAME\?|n\.[ad]\.|k\.A\.|NULL|\(null\)|nil|none|not (applicable|available)|TB[AD]|NaN|-+|[–—?.]|\.\.)$/i;
const TYPESET_MINUS = 0x2212;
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

/** Throws a `Refusal` for anything but a numeral that a double can hold. Its advice is for `csv()`, unless reworded. */
export function parseNumeral(
  given: string,
  field: string,
  decimal: DecimalMark,
  thousands?: ThousandsMark,
  reword = (problem: string) => problem,
): number {
  const text = ungroup(given.charCodeAt(0) === TYPESET_MINUS ? `-${given.slice(1)}` : given, thousands);
  const value = tryNumeral(text, { decimal });
  const losesDigits = Math.abs(value) > Number.MAX_SAFE_INTEGER && /^[+-]?\d+$/.test(text) && !isExact(value, text);
  if (Number.isFinite(value) && !losesDigits) return value;
  const problem = losesDigits
    ? "has more digits than a number holds. Give it the type 'bigint' in columns"
    : diagnose(given, decimal, thousands);
  throw new Refusal('ERR_INVALID_VALUE', `${quoted(given)} in ${quoted(field)} ${reword(problem)}.`);
}

/** NaN for a text that is no numeral in that notation. */
export function tryNumeral(
  given: string,
  { decimal, thousands }: { decimal: DecimalMark; thousands?: ThousandsMark },
): number {
  const text = ungroup(given, thousands);
  return PLAIN[decimal].test(text) ? Number(text.replace(',', '.')) : Number.NaN;
}

/** Takes the marks out of well-formed groups of digits, and leaves any other text as it is. */
export function ungroup(text: string, thousands: ThousandsMark | undefined): string {
  const whole = thousands && GROUPINGS[thousands].exec(text)?.[0];
  return whole ? whole.replace(/[^\d+-]/g, '') + text.slice(whole.length) : text;
}

/** The option for a numeral that is `GROUPED`. */
export function thousandsMarkOf(text: string): string {
  const [mark] = /[^\d+-]/.exec(text) as string[];
  return /['’]/.test(mark) ? `thousands: "'"` : `thousands: '${mark.replace(/\s/, ' ')}'`;
}

/** Advice for a text that commonly stands for no value. */
export function explainNullMarker(text: string): string | undefined {
  if (!NULL_MARKER.test(text)) return undefined;
  return `may stand for no value. If so, and it is an unquoted cell of CSV, set nulls: ['${text.replace('\\', '\\\\')}']`;
}

/** Advice for a text that commonly starts a row of totals. */
export function explainTotal(text: string): string | undefined {
  const [label] = /^((grand |sub)?totals?|sum(me)?|gesamt)\b/i.exec(text) ?? [];
  return (
    label && `If it starts a row of totals, set comment: '${label}' to pass over that, or end before it with toLine`
  );
}

/** Groups of three, or as in India, of two before the last. */
function grouping(mark: string): RegExp {
  const groups = `(?:\\d{0,2}(?:${mark}\\d{3}){1,200}|\\d?(?:${mark}\\d\\d){1,200}${mark}\\d{3})`;
  return new RegExp(`^[+-]?[1-9]${groups}(?!\\d|${mark})`, 'u');
}

/** Whether the double is that integer, or is written as it. */
function isExact(value: number, text: string): boolean {
  return Number.isFinite(value) && (BigInt(value) === BigInt(text) || String(value) === text);
}

function diagnose(text: string, decimal: DecimalMark, thousands: ThousandsMark | undefined): string {
  const marker = explainNullMarker(text);
  if (marker) return `is not a plain number, and ${marker}`;
  const total = explainTotal(text);
  if (total) return `is not a plain number. ${total}`;
  const decorated = explainDecorated(text, decimal);
  if (decorated) return `is not a plain number: ${decorated}`;
  const unreadable = 'is not a plain number. Correct it, or convert it with a function in columns';
  if (thousands)
    return /^[+-]?\d+[,.'’\s][\d,.'’\s]+$/.test(text)
      ? `does not have its digits in groups of three between ${quoted(thousands)}. Correct it, or change thousands or decimal`
      : unreadable;
  const other = decimal === '.' ? ',' : '.';
  const mark = `a decimal ${other === ',' ? 'comma' : 'point'}`;
  if (PLAIN[other].test(text) && text.includes(other)) {
    if (!GROUPED.test(text)) return `has ${mark}. Set decimal: '${other}'`;
    return `has a thousands separator or ${mark}. For the first, set thousands: '${other}'; for the second, set decimal: '${other}'`;
  }
  if (!GROUPED.test(text)) return unreadable;
  const [group, last = decimal] = new Set(text.replace(/[\d+-]/g, ''));
  const wanted = group === last ? other : last;
  return `has a thousands separator. Set ${thousandsMarkOf(text)}${wanted === other ? ` and decimal: '${other}'` : ''}`;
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
