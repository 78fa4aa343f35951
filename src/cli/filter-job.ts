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
  patterns?: RegExp[];
  wanted?: Record<string, Comparable[]>;
}

/** The filters that no built-in stage covers. The build keeps this a file of its own, which workers import. */
export const filterRows = parallel<unknown, RowTests, unknown>(
  import.meta.url,
  (rows, { invert, ignoreCase, isCsv, contains, patterns, wanted = {} }) => {
    const textOf = (value: unknown): string =>
      value instanceof Date ? value.toISOString() : String(isCsv ? (value ?? '') : value);
    const spell = (value: unknown): string => (ignoreCase ? textOf(value).toLowerCase() : textOf(value));
    const cellsOf = (row: unknown): unknown[] => Object.values(row as object).filter((cell) => cell !== null);
    const needles = contains?.map(spell);
    const tests = Object.entries(wanted).map(([name, choices]) => {
      const field = new Field(name, { csvDecimal: isCsv ? '.' : undefined } as Settings);
      const spellings = new Set(choices.map(spell));
      return (row: unknown): boolean => {
        const value = field.read(row);
        // A misspelt column would otherwise let -v keep every row.
        if (value === undefined && isCsv && !Array.isArray(row)) requireColumn(Object.keys(row as object), name);
        // As for where(), a JSON array or object equals nothing.
        if (!isCsv && typeof value === 'object' && value !== null) return false;
        return value !== undefined && spellings.has(spell(value));
      };
    });
    if (needles)
      tests.push((row) => cellsOf(row).some((cell) => needles.some((needle) => spell(cell).includes(needle))));
    if (patterns)
      tests.push((row) => cellsOf(row).some((cell) => patterns.some((pattern) => pattern.test(textOf(cell)))));
    return rows.filter((row) => tests.every((test) => test(row) !== invert));
  },
);

/** For patterns that cannot be made one. */
export const filterLines = parallel<string, { patterns: RegExp[]; invert: boolean }, string>(
  import.meta.url,
  (lines, { patterns, invert }) => lines.filter((line) => patterns.some((pattern) => pattern.test(line)) !== invert),
);
