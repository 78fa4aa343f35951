// A JavaScript value loses how its number was spelled, and lists a key such as "2024" first. On the way to a writer
// through built-in stages, values keep both, and on the way to a stage that compares them, every digit that counts. They
// never reach a user's code.
import { isRoundedOff } from './exact-number.js';

/** `true` keeps every numeral and the order of keys. `'exact'` keeps only the numerals that a double would round off. */
export type Spelling = boolean | 'exact';

const INDEX_KEY = /^(0|[1-9]\d{0,9})$/;
const IN_ORDER = Symbol('in order');
/** Remembering each object costs more than the rest of a search, so only a long search looks out for circles. */
const UNCHECKED_CONTAINERS = 256;

/** JSON that is written as it is. */
export class JsonText {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  toString(): string {
    return this.#text;
  }

  /** Sends `stringifyJson` to its careful path, as a bigint does. */
  toJSON(): bigint {
    return 0n;
  }
}

/** A number whose digits `String()` would not give back, such as `1.10`. */
export class Numeral extends JsonText {
  readonly #value: number | bigint;

  constructor(digits: string, value: number | bigint) {
    super(digits);
    this.#value = value;
  }

  override valueOf(): number | bigint {
    return this.#value;
  }
}

export function isIndexKey(key: string): boolean {
  return INDEX_KEY.test(key);
}

/** The same row, listing these keys of its own in this order. */
export function inOrder<Row extends object>(row: Row, keys: readonly string[]): Row {
  return new Proxy(row, { ownKeys: () => keys, has: (target, key) => key === IN_ORDER || key in target });
}

/** A row of these entries that lists its keys in their order. */
export function orderedRow(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  const row = Object.fromEntries(entries);
  return entries.some(([key]) => isIndexKey(key))
    ? inOrder(
        row,
        entries.map(([key]) => key),
      )
    : row;
}

/** The value with no more spelling than is wanted. It is copied only if it has any. */
export function limitSpelling(value: unknown, wanted: Spelling | undefined): unknown {
  return wanted !== true && isSpelled(value) ? unspell(value, wanted === 'exact') : value;
}

export function isSpelled(value: unknown): boolean {
  return someWithin(
    value,
    (item) => typeof item === 'object' && item !== null && (item instanceof JsonText || IN_ORDER in item),
  );
}

/** Whether the value passes the test, or any value in its arrays and plain objects does. */
export function someWithin(value: unknown, test: (item: unknown) => boolean): boolean {
  if (test(value)) return true;
  if (!isContainer(value)) return false;
  const containers = [value];
  let seen: Set<unknown> | undefined;
  for (let index = 0; index < containers.length; index++) {
    if (containers.length > UNCHECKED_CONTAINERS) seen ??= new Set();
    for (const item of Object.values(containers[index])) {
      if (test(item)) return true;
      if (!isContainer(item) || seen?.has(item)) continue;
      seen?.add(item);
      containers.push(item);
    }
  }
  return false;
}

/** A copy of the value as a user's code would get it. `staysExact` leaves the numerals that a double would round off. */
export function unspell(value: unknown, staysExact = false): unknown {
  const root = { value };
  const copies: Record<string, unknown>[] = [root];
  for (const copy of copies) {
    for (const [key, item] of Object.entries(copy)) {
      if (item instanceof Numeral) {
        const number = item.valueOf();
        if (!staysExact || typeof number !== 'number' || !isRoundedOff(String(item))) copy[key] = number;
      } else if (isContainer(item)) {
        copy[key] = Array.isArray(item) ? [...item] : { ...item };
        copies.push(copy[key] as Record<string, unknown>);
      }
    }
  }
  return root.value;
}

export function isContainer(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype)
  );
}
