// A JavaScript value loses how its number was spelled, and lists a key such as "2024" first. On the way to a writer
// through built-in stages, and only there, values keep both. They never reach a user's code or another thread.

const INDEX_KEY = /^(0|[1-9]\d{0,9})$/;

/** A number whose digits `String()` would not give back, such as `1.10`. */
export class Numeral {
  readonly #digits: string;
  readonly #value: number | bigint;

  constructor(digits: string, value: number | bigint) {
    this.#digits = digits;
    this.#value = value;
  }

  valueOf(): number | bigint {
    return this.#value;
  }

  toString(): string {
    return this.#digits;
  }

  /** Sends `stringifyJson` to its careful path, as a bigint does. */
  toJSON(): bigint {
    return 0n;
  }
}

export function isIndexKey(key: string): boolean {
  return INDEX_KEY.test(key);
}

/** The same row, listing these keys of its own in this order. */
export function inOrder<Row extends object>(row: Row, keys: readonly string[]): Row {
  return new Proxy(row, { ownKeys: () => keys });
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

/** A copy of the value as a user's code would get it. */
export function unspell(value: unknown): unknown {
  const root = { value };
  const copies: Record<string, unknown>[] = [root];
  for (const copy of copies) {
    for (const [key, item] of Object.entries(copy)) {
      if (item instanceof Numeral) copy[key] = item.valueOf();
      else if (isContainer(item)) {
        copy[key] = Array.isArray(item) ? [...item] : { ...item };
        copies.push(copy[key] as Record<string, unknown>);
      }
    }
  }
  return root.value;
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype)
  );
}
