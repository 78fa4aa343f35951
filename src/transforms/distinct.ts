import { isDate } from 'node:util/types';
import { Combinations } from '../aggregate/combinations.js';
import { findRowKeys } from '../aggregate/row-keys.js';
import { END, START, STRIDE } from '../bytes/record-table.js';
import { expectField, type FieldName, type Role, type StageDefinition, seesWholeStream } from '../chain/definition.js';
import type { Description } from '../chain/description.js';
import { Operator } from '../chain/operator.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope, ThreadState } from '../chain/scope.js';
import { invalidOption } from '../errors/expect.js';
import { Field } from '../fields/field.js';
import type { FieldUse } from '../json/long-record.js';
import { limitSpelling } from '../json/spelled.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { viewOf } from '../rows/key-table.js';
import { NO_NEEDS, type RowNeeds, type Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';

export interface DistinctStage {
  kind: 'distinct';
  fields: readonly FieldName[] | undefined;
  role?: Role;
}

export const distinct: StageDefinition<DistinctStage> = {
  name: 'distinct()',
  splits: true,
  check({ fields }) {
    if (fields?.length === 0)
      throw invalidOption('The argument of distinct()', fields, 'a field or a list of fields, if any');
    for (const field of fields ?? []) expectField('A field of distinct()', field);
  },
  traits: ({ fields, role }) => ({
    runs: role === 'range' ? 'anywhere' : 'inOrder',
    takes: fields ? 'rows' : 'anything',
    state: role === 'range' ? 'range' : 'stream',
    reads: fields ?? [],
    keepsBytes: fields !== undefined,
    whyNotResumable: seesWholeStream('distinct()'),
  }),
  connect: (stage, next, scope, taken) => new DistinctOperator(next, scope, taken, stage),
};

/** Each thread holds its own copy of the keys that it keeps for its next range, so those must be few. */
const MOST_KEPT_KEYS = 2 ** 17;
const MOST_KEPT_BYTES = 8 * 1024 * 1024;
const MOST_KEPT_TABLES = 4;
const TELLING_ROWS = 256;

const ids = new Int32Array(MOST_CHOSEN);

/** `distinct()`: a key is new where its number is that of the keys so far. */
class DistinctOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling || 'exact';
  readonly uses: FieldUse | undefined;
  private readonly fields: Field[] | undefined;
  private readonly seen: Combinations;
  private readonly threadState: ThreadState | undefined;
  private readonly isCsv: boolean;

  constructor(next: Receiver, scope: Scope, taken: Description, { fields: names, role }: DistinctStage) {
    super(next, scope);
    this.uses = names && alsoReading(names, next);
    this.fields = names?.map((name) => new Field(name, taken, scope));
    this.threadState = role === 'range' ? scope.threadState : undefined;
    this.seen = this.takeEarlierKeys() ?? new Combinations(names?.length ?? 1);
    this.isCsv = taken.others.comparesAsText;
  }

  rowNeeds(): RowNeeds | undefined {
    const later = this.next.rowNeeds?.() ?? NO_NEEDS;
    if (!this.fields) return this.isCsv ? { ...later, isWhole: true } : undefined;
    return { ...later, fields: [...this.fields.map(({ name }) => name), ...later.fields] };
  }

  rows(rows: Rows): Pending {
    const { chosen, count } = rows;
    const known = this.seen.size;
    if (this.threadState?.findsFewRepeats) return passRows(rows, this.next);
    if (!this.findIds(rows)) return passValues(rows, this);
    let kept = 0;
    for (let index = 0; index < count; index++) if (ids[index] === known + kept) chosen[kept++] = chosen[index];
    rows.count = kept;
    // The merge looks at every key again, so a thread that drops few rows would only double the work.
    if (this.threadState && known > MOST_KEPT_KEYS / 2 && count > TELLING_ROWS && kept > count * 0.95)
      this.threadState.findsFewRepeats = true;
    return passRows(rows, this.next);
  }

  override end(): Pending {
    const { threadState, seen } = this;
    const bytes = seen.tables.reduce((sum, table) => sum + table.byteLength, 0);
    if (threadState && seen.size <= MOST_KEPT_KEYS && bytes <= MOST_KEPT_BYTES)
      threadState.memories = [
        { rangeIndex: this.scope.rangeIndex, state: seen },
        ...(threadState.memories ?? []),
      ].slice(0, MOST_KEPT_TABLES);
    return super.end();
  }

  /** A key that an earlier range has passed on is not new in this one. */
  private takeEarlierKeys(): Combinations | undefined {
    const memories = this.threadState?.memories ?? [];
    const index = memories.findIndex(({ rangeIndex }) => rangeIndex < this.scope.rangeIndex);
    return index < 0 ? undefined : (memories.splice(index, 1)[0].state as Combinations);
  }

  /** False where only values can give the keys. */
  private findIds(rows: Rows): boolean {
    const { seen } = this;
    const spans = this.fields?.map((field) => field.spanIn(rows));
    if (spans?.includes(-1)) return false;
    if (!spans) {
      // A value that is no plain cell may be refused as a key, which needs its row's turn.
      return (
        !hasObjects(rows) && findRowKeys(rows, seen.columns[0], ids, (row) => seen.idOf([rows.valueAt(row, 'exact')]))
      );
    }
    seen.findAll(rows.count, ids, (keys, index, found) => keys.findAll(rows, spans[index], found));
    return true;
  }

  override records(block: Block): Pending {
    const { table } = block;
    const [lines] = this.seen.columns;
    const view = viewOf(block.data);
    const rows: number[] = [];
    for (let row = 0, known = lines.size; row < block.count; row++) {
      const id = lines.idOfBytes(view, table[row * STRIDE + START], table[row * STRIDE + END]);
      if (id === known + rows.length) rows.push(row);
    }
    return rows.length > 0 ? this.next.records(block.pick(rows)) : undefined;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const known = this.seen.size;
    try {
      const key = this.fields?.map((field) => field.read(value)) ?? [value];
      if (this.seen.idOf(this.keepsSpelling === true ? key.map((part) => limitSpelling(part, 'exact')) : key) < known)
        return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(this.next.keepsSpelling ? value : limitSpelling(value, false), block, row);
  }
}

function hasObjects({ values }: Rows): boolean {
  return values.some((value) => Object(value) === value && !isDate(value));
}
