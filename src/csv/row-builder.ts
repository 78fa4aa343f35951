import { messageOf } from '../errors/printable.js';
import { noteFallBack } from '../host/debug.js';
import { makeCopyable } from '../json/copyable.js';
import type { Spelling } from '../json/spelled.js';
import { inOrder, isIndexKey } from '../json/spelled.js';

/** V8 keeps a larger object as a hash table, however it is made. */
const MOST_LITERAL_KEYS = 128;
/** Compiling costs as much as some hundreds of rows. */
const ROWS_BEFORE_COMPILING = 256;
/** V8 keeps an object with more keys as a dictionary, which is slow to copy and to list. */
export const MOST_FAST_KEYS = 1020;

/** Makes rows that have the same keys. */
export class RowBuilder {
  /** With every key in place, even `__proto__` is a plain field. */
  private readonly template: Record<string, unknown>;
  private readonly losesOrder: boolean;
  private compiled: ((values: unknown[]) => object) | undefined = undefined;
  private built = 0;

  constructor(private readonly keys: readonly string[]) {
    this.template = Object.fromEntries(keys.map((key) => [key, null]));
    this.losesOrder = keys.some(isIndexKey);
  }

  build(values: unknown[], keepsSpelling: Spelling): object {
    const row = makeCopyable(this.compiled ? this.compiled(values) : this.assign(values));
    return keepsSpelling === true && this.losesOrder ? inOrder(row, this.keys) : row;
  }

  private assign(values: unknown[]): object {
    const { keys } = this;
    if (++this.built === ROWS_BEFORE_COMPILING && keys.length <= MOST_LITERAL_KEYS) this.compiled = compile(keys);
    const row = keys.length > MOST_FAST_KEYS && !Object.hasOwn(this.template, '__proto__') ? {} : { ...this.template };
    for (let index = 0; index < keys.length; index++) row[keys[index]] = values[index];
    return row;
  }
}

/** One literal is several times as fast as a store for each key. Keys reach the code only as string literals. */
function compile(keys: readonly string[]): ((values: unknown[]) => object) | undefined {
  // In a literal, this key would set the prototype.
  if (keys.includes('__proto__')) return undefined;
  try {
    return new Function(
      'values',
      `return { ${keys.map((key, index) => `${JSON.stringify(key)}: values[${index}]`)} };`,
    ) as never;
  } catch (thrown) {
    // Node was started with --disallow-code-generation-from-strings.
    return noteFallBack(`generated code was refused, so rows are built key by key: ${messageOf(thrown)}`);
  }
}
