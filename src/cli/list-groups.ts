import type { Pipeline } from '../pipeline/builder/pipeline.js';
import { exactArraySink } from '../sinks/values.js';
import type { GroupField, Measure } from '../transforms/summarize.js';
import type { Table } from './table.js';

export function fieldOf(key: GroupField): string {
  return String(typeof key === 'object' ? key.field : key);
}

/** With `top`, only so many: those that are largest in the first measure. */
export async function listGroups(
  rows: Pipeline<unknown>,
  by: GroupField[],
  measures: Measure[],
  top?: number,
): Promise<Table['groups']> {
  // No argument of a command can hold a NUL, so no field is named like these.
  const names = measures.map((_, index) => `\0${index}`);
  const all = rows.summarize(Object.fromEntries(names.map((name, index) => [name, measures[index]])), { by });
  const groups = await (top === undefined ? all : all.top(top, names[0])).resolveTo(
    exactArraySink<Record<string, unknown>>(),
  );
  return groups.map((group) => ({
    keys: by.map((key) => group[fieldOf(key)]),
    numbers: names.map((name) => (group[name] as number | null) ?? Number.NaN),
  }));
}
