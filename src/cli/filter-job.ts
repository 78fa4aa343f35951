import { parallel } from '../pipeline/jobs/parallel.js';

export interface CellTests {
  invert: boolean;
  ignoreCase: boolean;
  contains?: string[];
  patterns?: RegExp[];
}

/** Searches each cell of CSV, as no built-in stage does. The build keeps this a file of its own, which workers import. */
export const filterCells = parallel<unknown, CellTests, unknown>(
  import.meta.url,
  (rows, { invert, ignoreCase, contains, patterns }) => {
    const fold = (text: string): string => (ignoreCase ? text.toLowerCase() : text);
    const needles = contains?.map(fold);
    const tests: ((cell: string) => boolean)[] = [];
    if (needles) tests.push((cell) => needles.some((needle) => fold(cell).includes(needle)));
    if (patterns) tests.push((cell) => patterns.some((pattern) => pattern.test(cell)));
    return rows.filter((row) => {
      const cells = Object.values(row as object).filter((cell) => cell !== null);
      const texts = cells.map((cell) => (cell instanceof Date ? cell.toISOString() : String(cell)));
      return tests.every((test) => texts.some(test) !== invert);
    });
  },
);

/** For patterns that cannot be made one. */
export const filterLines = parallel<string, { patterns: RegExp[]; invert: boolean }, string>(
  import.meta.url,
  (lines, { patterns, invert }) => lines.filter((line) => patterns.some((pattern) => pattern.test(line)) !== invert),
);
