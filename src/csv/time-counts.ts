import type { DecimalMark } from '../bytes/numerals.js';

const EARLIEST_EPOCH = Date.UTC(1980, 0);
const LATEST_EPOCH = Date.UTC(2100, 0);
const COUNT = /^\+?0*(\d+)(?:\.(\d*))?(?:e([+-]?\d\d?))?$/i;

/** Each unit in milliseconds, as a factor and a power of ten. */
const UNITS: Record<string, [factor: number, power: number]> = {
  ns: [1, -6],
  us: [1, -3],
  '\u00b5s': [1, -3],
  '\u03bcs': [1, -3],
  ms: [1, 0],
  s: [1, 3],
  m: [6, 4],
  h: [36, 5],
};
const TERM = new RegExp(String.raw`(?=\.?\d)(\d*)(?:\.(\d*))? ?(${Object.keys(UNITS).join('|')}) ?`, 'y');
const LONGEST_DURATION = 100;

/**
 * A count of seconds, milliseconds, microseconds or nanoseconds since 1970. Only one of those can fall between 1980 and
 * 2100. Digits past the millisecond are dropped, as they are from a date.
 */
export function parseEpoch(text: string, decimal: DecimalMark): Date | undefined {
  const [, whole, fraction = '', exponent = 0] = COUNT.exec(withPoint(text, decimal)) ?? [];
  if (!whole) return undefined;
  for (let shift = 3; shift >= -6; shift -= 3) {
    const length = whole.length + Number(exponent) + shift;
    if (length !== 12 && length !== 13) continue;
    const time = Number((whole + fraction).slice(0, length).padEnd(length, '0'));
    if (time >= EARLIEST_EPOCH && time <= LATEST_EPOCH) return new Date(time);
  }
  return undefined;
}

export function explainEpoch(text: string, decimal: DecimalMark): string {
  return COUNT.test(withPoint(text, decimal).replace(/^-/, ''))
    ? "is not between 1980 and 2100 as seconds, milliseconds, microseconds or nanoseconds since 1970, so its unit is unknown. Give it the type 'number', or convert it with a function in columns"
    : "is not a count of seconds or less since 1970. Correct it, or for a written date give it the type 'date'";
}

/** The milliseconds of a duration as Go writes it. The terms are added as decimals, so the sum is rounded only once. */
export function parseDuration(given: string, decimal: DecimalMark): number | undefined {
  if (given.length > LONGEST_DURATION) return undefined;
  const text = withPoint(given, decimal);
  if (/^[+-]?0$/.test(text)) return 0;
  let sum = 0n;
  let scale = 0;
  TERM.lastIndex = /^[+-]/.test(text) ? 1 : 0;
  do {
    const [, whole, fraction = '', unit] = TERM.exec(text) ?? [];
    if (!unit) return undefined;
    const [factor, power] = UNITS[unit];
    const termScale = power - fraction.length;
    const finest = Math.min(scale, termScale);
    const term = BigInt(whole + fraction) * BigInt(factor);
    sum = sum * 10n ** BigInt(scale - finest) + term * 10n ** BigInt(termScale - finest);
    scale = finest;
  } while (TERM.lastIndex < text.length);
  return Number(`${text[0] === '-' ? -sum : sum}e${scale}`);
}

export function explainDuration(text: string, decimal: DecimalMark): string {
  if (/^[+-]?\d+([.,]\d+)?$/.test(text)) return "has no unit, such as ms or s. Give it the type 'number'";
  if (decimal === '.' && parseDuration(text, ',') !== undefined) return "has a decimal comma. Set decimal: ','";
  return 'is not a duration such as 1.5s, 18ms or 1h30m, in ns, us, µs, ms, s, m and h. Correct it, or convert it with a function in columns';
}

/** Beside a decimal comma, a point may stand between groups of digits, so it must not be read as the mark. */
function withPoint(text: string, decimal: DecimalMark): string {
  return decimal === '.' ? text : text.replace(/[.,]/g, (mark) => (mark === ',' ? '.' : ','));
}
