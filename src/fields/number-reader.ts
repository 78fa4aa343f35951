import { parseNumeral } from '../bytes/numerals.js';
import type { Notation } from '../csv/cell-types.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { Numeral } from '../json/spelled.js';
import type { Rows } from '../rows/rows.js';
import type { Field } from './field.js';

const LONG_INTEGER = /^\s*[+-]?\d{16,308}\s*$/;

/** How one stage reads the values of one field as numbers. */
export class NumberReader {
  private readonly notation: Notation;
  private isInDoubt: boolean;

  constructor(
    private readonly stage: string,
    private readonly field: Field,
  ) {
    this.notation = field.column.notation;
    this.isInDoubt = field.column.isNotationAssumed && this.notation.thousands === '.';
  }

  /** `undefined` for an empty or absent value. Throws a `Refusal` for one that is no number. */
  read(given: unknown): number | bigint | undefined {
    const { name } = this.field;
    const value = given instanceof Numeral ? given.valueOf() : given;
    if (value === undefined || value === null) return undefined;
    if (typeof value === 'string') {
      if (LONG_INTEGER.test(value)) return BigInt(value);
      const text = value.trim();
      if (text === '') return undefined;
      const { decimal, thousands, isFixed } = this.notation;
      const number = parseNumeral(text, name, decimal, thousands, isFixed ? adviseCast : undefined);
      if (this.isInDoubt) this.checkNotation(text, number);
      return number;
    }
    if (Number.isFinite(typeof value === 'bigint' ? Number(value) : value)) return value as number | bigint;
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `${this.stage} needs finite numbers, but ${quoted(name)} is ${quoted(value)}. Filter such rows out.`,
    );
  }

  /** Leaves in the kernel's `numerals` the short numeral of each chosen row, or NaN. Returns whether all were such. */
  readShort(rows: Rows, span: number): boolean {
    return rows.kernel.readNumerals(rows, span, this.notation.decimal.charCodeAt(0)) === 0;
  }

  /** The number of each chosen row, or NaN for none, until the kernel is next used; `undefined` where one needs `read`. */
  readAll(rows: Rows, span: number): Float64Array | undefined {
    const { numerals } = rows.kernel;
    if (this.readShort(rows, span)) return numerals;
    try {
      for (let index = 0; index < rows.count; index++) {
        if (!Number.isNaN(numerals[index])) continue;
        const number = this.read(rows.cellAt(rows.chosen[index], span)) ?? Number.NaN;
        if (typeof number === 'bigint') return undefined;
        numerals[index] = number;
      }
      return numerals;
    } catch {
      return undefined;
    }
  }

  /** Only a point between groups of digits can also be read as JavaScript writes numbers. */
  private checkNotation(text: string, number: number): void {
    const plain = Number(text);
    if (Number.isNaN(plain) || plain === number) return;
    this.isInDoubt = false;
    this.field.warn(
      'notation',
      `${this.stage} read ${quoted(text)} in ${quoted(this.field.name)} as ${number}, since the file has thousands: '.'. If your code means ${plain}, let it give a number, and not text.`,
    );
  }
}

/** Rows that are not from CSV have no option that says how their numbers are written. */
function adviseCast(): string {
  return 'is not a plain number. Correct it, or convert it with cast()';
}
