import type { Block } from '../text/block.js';
import type { ColumnType } from '../text/csv/cell-types.js';
import { CsvCursor } from '../text/csv/cursor.js';
import type { CsvDialect } from '../text/csv/dialect.js';
import { type CsvOptions, checkCsvOptions } from '../text/csv/options.js';
import { CsvSchema } from '../text/csv/schema.js';
import { noObstacle, type StageDefinition } from './chain/definition.js';
import { Operator } from './chain/operator.js';
import { repeat } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

export interface CsvStage {
  kind: 'csv';
  options: CsvOptions;
}

export const csv: StageDefinition<CsvStage> = {
  name: 'csv()',
  check: ({ options }) => checkCsvOptions(options),
  traits: ({ options: { columns } }) => ({
    runs: Object.values(columns ?? {}).some((type) => typeof type === 'function') ? 'inOrder' : 'anywhere',
    takes: 'input',
    gives: 'parsed',
    yields: 'atMostOne',
    state: 'none',
    work: 'builtIn',
    expands: true,
    borrows: true,
    reads: Object.keys(columns ?? {}),
    columns: (header) => (columns ? Object.keys(columns) : header),
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: ({ options }, next, scope) => new CsvOperator(next, scope, options.columns),
  csvOptions: ({ options }) => options,
};

/** `csv()`: rows. A stage that reads only some fields gets the cursor, and no row is built. */
class CsvOperator extends Operator {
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
