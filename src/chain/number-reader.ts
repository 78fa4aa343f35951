import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { parseNumeral } from '../text/bytes/numerals.js';
import { Numeral } from '../text/json/spelled.js';
import type { Rows } from '../text/rows/rows.js';
import type { Settings } from './scope.js';

const LONG_INTEGER = /^\s*[+-]?\d{16,308}\s*$/;

/** How one stage reads the values of one field as numbers. */
export class NumberReader {
  constructor(
    private readonly stage: string,
    private readonly name: string,
    private readonly settings: Settings,
  ) {}

  /** `undefined` for an empty or absent value. Throws a `Refusal` for one that is no number. */
  read(given: unknown): number | bigint | undefined {
    const { name, settings } = this;
    const value = given instanceof Numeral ? given.valueOf() : given;
    if (value === undefined || value === null) return undefined;
    if (typeof value === 'string') {
      if (LONG_INTEGER.test(value)) return BigInt(value);
      const text = value.trim();
      if (text === '') return undefined;
      const { csvDecimal, csvThousands } = settings;
      return parseNumeral(text, name, csvDecimal ?? '.', csvThousands, csvDecimal ? undefined : adviseMap);
    }
    if (Number.isFinite(typeof value === 'bigint' ? Number(value) : value)) return value as number | bigint;
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `${this.stage} needs finite numbers, but ${quoted(name)} is ${quoted(value)}. Filter such rows out.`,
    );
  }

  /** Leaves in the kernel's `numerals` the short numeral of each chosen row, or NaN. Returns whether all were such. */
  readShort(rows: Rows, span: number): boolean {
    return rows.kernel.readNumerals(rows, span, (this.settings.csvDecimal ?? '.').charCodeAt(0)) === 0;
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
}

/** Rows that are not from CSV have no option that says how their numbers are spelled. */
function adviseMap(): string {
  return 'is not a plain number. Correct it, or convert it with map()';
}
