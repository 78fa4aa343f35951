import { isDate } from 'node:util/types';
import { buildValue } from './build-value.js';
import { normalizeNumeral } from './exact-number.js';
import { readNumber } from './parse.js';
import { Numeral, someWithin } from './spelled.js';
import { stringifyWith } from './stringify.js';

const MAY_BE_UNSAFE = /\d{16}/;

/** JSON that is the same for equal values only. It keeps NaN and Infinity from `null`, and every digit of a `Numeral`. */
export function identifyValue(value: unknown): string {
  try {
    const json = JSON.stringify(value);
    if (json.length > 2 && !(json.includes('null') && someWithin(value, mayBecomeNull))) return json;
  } catch {
    // It is too deep, or holds a bigint or a Numeral, or has no JSON form, which the careful way finds out too.
  }
  return stringifyWith(value, (number) =>
    number instanceof Numeral ? normalizeNumeral(String(number)) : String(number),
  );
}

/** The text from which `readKeyText` gives the value back. It is `identity` unless that would change some number. */
export function toKeyText(value: unknown, identity: string): string {
  const mayChange = MAY_BE_UNSAFE.test(identity) || someWithin(value, (item) => item instanceof Numeral);
  return mayChange ? stringifyWith(value, spellNumber) : identity;
}

/** Gives a `Numeral` for each number that `String()` would spell otherwise. */
export function readKeyText(text: string): unknown {
  if (!/\d[\d.]{15}|\de|NaN|Infinity/i.test(text)) return JSON.parse(text);
  const read = (marked: string): unknown => {
    const number = readNumber(marked, 'bigint') as number | bigint;
    const digits = marked.endsWith('.') ? marked.slice(0, -1) : marked;
    return String(number) === digits ? number : new Numeral(digits, number);
  };
  return buildValue(text, read, false);
}

/** A point at the end keeps a long run of digits from being read as a bigint. */
function spellNumber(number: number | bigint | Numeral): string {
  const digits = String(number);
  if (typeof number === 'bigint' || !/^-?\d{16,}$/.test(digits)) return digits;
  const short = number instanceof Numeral ? digits : number.toExponential().replace('+', '');
  return short.length < digits.length ? short : `${digits}.`;
}

function mayBecomeNull(item: unknown): boolean {
  if (typeof item === 'number') return !Number.isFinite(item);
  return (
    typeof item === 'object' && item !== null && !Array.isArray(item) && item.constructor !== Object && !isDate(item)
  );
}
