import { findColumn, indexOfName } from '../csv/column-names.js';
import { RowBuilder } from '../csv/row-builder.js';
import { withMembers } from '../json/edit-value.js';
import type { Spelling } from '../json/spelled.js';
import { ABSENT, KEY_COUNT, KIND_BITS, WHOLE } from '../kernel/spans.js';
import type { Appended, Rows, Shape } from './rows.js';

/** The names of a list must not change, so that all rows with that list can share what makes their objects. */
const builders = new WeakMap<readonly string[], RowBuilder>();

/** Rows of just these columns. */
export function shapeOfColumns(
  rows: Rows,
  names: readonly string[],
  spans: readonly number[],
  ignoresCase: boolean,
): Shape {
  const builder = builders.get(names) ?? new RowBuilder(names);
  builders.set(names, builder);
  return {
    columns: { names, spans },
    appended: undefined,
    spanOf: (name) => spans[ignoresCase ? findColumn(names, name) : indexOfName(names, name)] ?? -1,
    spanOfKey: (name) => spans[indexOfName(names, name)] ?? -1,
    valueAt: (row, keepsSpelling) =>
      builder.build(
        spans.map((span) => rows.cellAt(row, span, keepsSpelling)),
        keepsSpelling,
      ),
  };
}

/**
 * The chosen objects of JSON, with these spans as their members, in place of any that they have. `body` is a free span.
 * Each name must have a key's span in `inner`.
 */
export function shapeWithMembers(rows: Rows, inner: Shape, added: Appended): Shape {
  const { names, spans } = added;
  const spanOfKey = (name: string): number => spans[indexOfName(names, name)] ?? inner.spanOfKey(name);
  return {
    columns: undefined,
    appended: append(rows, inner, added),
    spanOfKey,
    spanOf(name) {
      if (names.includes(name)) return spanOfKey(name);
      return names.some((own) => name.startsWith(`${own}.`)) ? -1 : inner.spanOf(name);
    },
    valueAt: (row, keepsSpelling) => withCells(inner.valueAt(row, keepsSpelling), rows, row, added, keepsSpelling),
  };
}

export function withCells(
  value: unknown,
  rows: Rows,
  row: number,
  { names, spans }: Appended,
  keepsSpelling: Spelling,
): unknown {
  if (names.length === 0) return value;
  return withMembers(
    value as object,
    names,
    spans.map((span) => rows.cellAt(row, span)),
    keepsSpelling,
  );
}

/** Counts the new keys of each row. Gives nothing unless every row can be written with all of them at its end. */
function append(rows: Rows, inner: Shape, { names, spans, body }: Appended): Appended | undefined {
  const { entries, chosen, count } = rows;
  const keySpans = names.map((name) => inner.spanOfKey(name));
  let areAllNew = true;
  for (let index = 0; index < count; index++) {
    const entry = rows.entryOf(chosen[index]);
    let added = 0;
    for (let member = 0; member < spans.length; member++)
      if (entries[entry + keySpans[member] + 1] === ABSENT && entries[entry + spans[member] + 1] !== ABSENT) added++;
    areAllNew &&= added === spans.length && entries[entry + KEY_COUNT] > 0;
    entries[entry + KEY_COUNT] += added;
    entries[entry + body] = entries[entry + WHOLE];
    entries[entry + body + 1] = entries[entry + WHOLE + 1] - (1 << KIND_BITS);
  }
  const earlier = areAllNew ? inner.appended : undefined;
  return earlier && { body, names: [...earlier.names, ...names], spans: [...earlier.spans, ...spans] };
}
