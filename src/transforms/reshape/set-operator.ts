import { advance, passRows, passValues } from '../../chain/pass-rows.js';
import { after } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import type { Field } from '../../fields/field.js';
import { KEY_COUNT } from '../../kernel/spans.js';
import { shapeOfColumns, shapeWithMembers } from '../../rows/reshape.js';
import type { RowNeeds, Rows, Shape } from '../../rows/rows.js';
import { TextWindow } from '../../rows/text-window.js';
import { ReshapeOperator } from './reshape-operator.js';

/** The thread can pause after so many rows. */
const MOST_IN_RUN = 1024;

/** A stage that gives some columns new values. Where rows are bytes, the other cells stay so. */
export abstract class SetOperator extends ReshapeOperator {
  /** The columns that it sets, and the fields that it reads for that. */
  protected abstract readonly names: readonly string[];
  protected abstract readonly fields: readonly Field[];

  /** The name under which it sets a column, in rows that have these. */
  protected abstract nameAmong(columns: readonly string[], name: string): string;

  /** Sets the cells at `targets`, one for each name, given the spans of the fields. Throws a `Refusal` for a bad row. */
  protected abstract setCells(rows: Rows, row: number, sources: number[], targets: number[], taken: Shape): void;

  rowNeeds(): RowNeeds | undefined {
    const later = this.next.rowNeeds?.();
    if (!later) return undefined;
    const { names } = this;
    // An object of JSON takes one more span, for its bytes without the closing brace.
    const spare = (later.spare ?? 0) + names.length + 1;
    if (this.taken.isTabular) return { ...(this.needAllColumns(this.fields) as RowNeeds), spare };
    const fields = [...this.fields.map(({ name }) => name), ...later.fields.filter((name) => !names.includes(name))];
    return { ...later, fields, keys: [...names, ...(later.keys ?? [])], spare };
  }

  rows(rows: Rows): Pending {
    const { shape, stride } = rows;
    const sources = this.fields.map((field) => field.spanIn(rows));
    const all = rows.chosen.slice(0, rows.count);
    if (sources.includes(-1) || !this.canSet(rows, shape, all)) return passValues(rows, this);
    const last = stride - 2 * ((this.next.rowNeeds?.()?.spare ?? 0) + 1);
    const targets = this.names.map((_, index) => last - 2 * (index + 1));
    const at = { position: 0 };
    if (all.length * 8 > rows.endRow - rows.firstRow) rows.window ??= new TextWindow(rows.data);
    return advance(at, all.length, () => {
      this.scope.throwIfHalted();
      const first = at.position;
      let bad: { thrown: unknown; row: number } | undefined;
      try {
        for (const end = Math.min(all.length, first + MOST_IN_RUN); at.position < end; at.position++)
          this.setCells(rows, all[at.position], sources, targets, shape);
      } catch (thrown) {
        bad = { thrown, row: all[at.position] };
      }
      rows.chosen.set(all.subarray(first, at.position));
      rows.count = at.position - first;
      rows.reshaped = this.shapeAfter(rows, shape, targets, last);
      if (bad) at.position++;
      return after(passRows(rows, this.next), () => bad && this.refuse(bad.thrown, rows.block, bad.row));
    });
  }

  private canSet(rows: Rows, { columns, spanOfKey }: Shape, chosen: Int32Array): boolean {
    if (columns) return columns.names !== undefined;
    const isObject = (row: number): boolean => rows.entries[rows.entryOf(row) + KEY_COUNT] >= 0;
    return this.names.every((name) => spanOfKey(name) >= 0) && chosen.every(isObject);
  }

  private shapeAfter(rows: Rows, taken: Shape, targets: number[], body: number): Shape {
    const { names } = this;
    if (!taken.columns?.names) return shapeWithMembers(rows, taken, { names, spans: targets, body });
    const { names: columns, spans: given } = taken.columns;
    const { all, places } = this.planFor(columns, () => {
      const set = names.map((name) => this.nameAmong(columns, name));
      const joined = [...new Set([...columns, ...set])];
      return { all: joined, places: set.map((name) => joined.indexOf(name)) };
    });
    const spans = [...given];
    for (const [index, place] of places.entries()) spans[place] = targets[index];
    return shapeOfColumns(rows, all, spans, this.taken.ignoresCase);
  }
}
