import { isDate } from 'node:util/types';
import { expectField, type FieldName } from '../chain/definition.js';
import { blame } from '../chain/operator.js';
import { isThenable } from '../chain/pending.js';
import { Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { isRoundedOff, normalizeNumeral } from '../json/exact-number.js';
import { identifyValue } from '../json/key-text.js';
import { Numeral } from '../json/spelled.js';

/** What rows are grouped by. An absent field is `null`, a Date its ISO form, and any other object its JSON. */
export type Key = string | number | bigint | boolean | null;

export type KeySource = FieldName | ((row: unknown) => unknown);

export function expectKeySource(name: string, source: unknown): void {
  if (typeof source !== 'function') expectField(name, source);
}

/** Throws a `Refusal` where the function does. */
export function callKeyFunction(fn: (row: unknown) => unknown, row: unknown): unknown {
  let key: unknown;
  try {
    key = fn(row);
  } catch (thrown) {
    throw blame('The key function', thrown);
  }
  if (isThenable(key)) throw new TypeError('A key function cannot be async. Work out the key in map() first.');
  return key;
}

/** Objects would be equal keys only by identity, which does not survive the way from a worker. */
export function toKey(value: unknown): Key {
  if (value === undefined || value === null) return null;
  if (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol') return value as Key;
  if (value instanceof Numeral) return value.valueOf();
  try {
    if (isDate(value)) return value.toISOString();
    return Buffer.isBuffer(value) ? value.toString() : identifyValue(value);
  } catch (thrown) {
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `The value cannot be a key: ${messageOf(thrown)}. Use a string or a number.`,
      thrown,
    );
  }
}

/** Like `toKey`, but a number that a double would round off is its digits, as a string. */
export function toExactKey(value: unknown): Key {
  const isRounded = value instanceof Numeral && typeof value.valueOf() === 'number' && isRoundedOff(String(value));
  return isRounded ? normalizeNumeral(String(value)).replace('+', '') : toKey(value);
}

/** The most entries that V8 lets a Map hold. */
const MOST_KEYS = 2 ** 24;

export function expectRoomForKeys(count: number): void {
  if (count <= MOST_KEYS) return;
  throw new SeamlineError(
    'ERR_INVALID_VALUE',
    `There are more than ${MOST_KEYS} different keys, which is all that a Map can hold. Group by a coarser key, or split the input with toPartitions() and take one part at a time.`,
  );
}

/** The field that a key is read from, if it is. */
export function keyFields(source: KeySource | undefined): FieldName[] {
  return source === undefined || typeof source === 'function' ? [] : [source];
}
