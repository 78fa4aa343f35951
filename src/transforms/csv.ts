import type { Block } from '../text/block.js';
import type { ColumnType } from '../text/csv/cell-types.js';
import { CsvCursor } from '../text/csv/cursor.js';
import type { CsvDialect } from '../text/csv/dialect.js';
import { CsvSchema } from '../text/csv/schema.js';
import { Operator } from './chain/operator.js';
import { repeat } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

/** `csv()`: rows. A stage that reads only some fields gets the cursor, and no row is built. */
export class CsvOperator extends Operator {
  private schema: CsvSchema | undefined;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly columns: Record<string, ColumnType> | undefined,
  ) {
    super(next, scope);
  }

  override records(block: Block): Pending {
    const dialect = block.range.format.layout.csv as CsvDialect;
    if (this.schema?.dialect !== dialect)
      this.schema = new CsvSchema(dialect, this.columns, this.scope.settings.csvDecimal ?? '.');
    const cursor = new CsvCursor(block, this.schema);
    const { next } = this;
    const { takesCursors } = next;
    return repeat(cursor.count, (row) => {
      try {
        if (!cursor.moveTo(row)) return undefined;
      } catch (thrown) {
        return this.refuse(thrown, block, row);
      }
      return next.value(takesCursors ? cursor : cursor.toRow(), block, row);
    });
  }
}
