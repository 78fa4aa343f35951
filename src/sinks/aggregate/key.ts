import { isDate } from 'node:util/types';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { stringifyJson } from '../../text/json/stringify.js';
import { blame } from '../../transforms/chain/operator.js';
import { isThenable } from '../../transforms/chain/pending.js';
import { expectField } from '../../transforms/check-stage.js';
import type { FieldName } from '../../transforms/field.js';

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
  try {
    if (isDate(value)) return value.toISOString();
    return Buffer.isBuffer(value) ? value.toString() : stringifyJson(value);
  } catch (thrown) {
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `The value cannot be a key: ${messageOf(thrown)}. Use a string or a number.`,
      thrown,
    );
  }
}
