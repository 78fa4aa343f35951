import { parallel } from '../pipeline/jobs/parallel.js';
import type { Comparable } from '../pipeline/row-types.js';
import { requireColumn } from '../text/csv/schema.js';
import type { Settings } from '../transforms/chain/scope.js';
import { Field } from '../transforms/field.js';

export interface RowTests {
  invert: boolean;
  ignoreCase: boolean;
  isCsv: boolean;
  /** These two are tried on each cell. */
  contains?: string[];
  pattern?: RegExp;
  wanted?: Record<string, Comparable[]>;
}

/** The filters that no built-in stage covers. The build keeps this a file of its own, which workers import. */
export const filterRows = parallel<unknown, RowTests, unknown>(
  import.meta.url,
  (rows, { invert, ignoreCase, isCsv, contains, pattern, wanted = {} }) => {
    const spell = (value: unknown): string => {
      const text = value instanceof Date ? value.toISOString() : String(value);
      return ignoreCase ? text.toLowerCase() : text;
    };
    const cellsOf = (row: unknown): unknown[] => Object.values(row as object).filter((cell) => cell !== null);
    const needles = contains?.map(spell);
    const tests = Object.entries(wanted).map(([name, choices]) => {
      const field = new Field(name, { csvDecimal: isCsv ? '.' : undefined } as Settings);
      const spellings = new Set(choices.map(spell));
      return (row: unknown): boolean => {
        const value = field.read(row);
        // A misspelt column would otherwise let -v keep every row.
        if (value === undefined && isCsv && !Array.isArray(row)) requireColumn(Object.keys(row as object), name);
        return value !== undefined && spellings.has(spell(value));
      };
    });
    if (needles)
      tests.push((row) => cellsOf(row).some((cell) => needles.some((needle) => spell(cell).includes(needle))));
    if (pattern) tests.push((row) => cellsOf(row).some((cell) => pattern.test(spell(cell))));
    return rows.filter((row) => tests.every((test) => test(row) !== invert));
  },
);
