import { isDeepStrictEqual } from 'node:util';
import type { StageDefinition } from '../chain/definition.js';
import type { Column, Description } from '../chain/description.js';
import { Operator } from '../chain/operator.js';
import { advance, passRows } from '../chain/pass-rows.js';
import { after, repeat } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { type ColumnType, typeNameOf } from '../csv/cell-types.js';
import { CsvCursor } from '../csv/cursor.js';
import { findJoinedRow, isOftenUnquoted } from '../csv/joined-rows.js';
import { type CsvOptions, checkCsvOptions, resolveNotation } from '../csv/options.js';
import { CsvSchema, keysOf } from '../csv/schema.js';
import { UnevenCursor } from '../csv/uneven-cursor.js';
import { isDebugging, noteFallBack } from '../host/debug.js';
import { kernel } from '../kernel/load-kernel.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { type RowKernel, rowsAtOnce } from '../kernel/row-kernel.js';
import { CsvFields, CsvRows } from '../rows/csv-rows.js';
import { LARGEST_SPANNED_BLOCK, type RowNeeds } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';

export interface CsvStage {
  kind: 'csv';
  options: CsvOptions;
}

export const csv: StageDefinition<CsvStage> = {
  name: 'csv()',
  check: ({ options }) => checkCsvOptions(options),
  traits: ({ options }) => ({
    runs: hasFunctions(options.columns) ? 'inOrder' : 'anywhere',
    takes: 'input',
    gives: 'parsed',
    expands: true,
    allowsLeases: true,
    reads: Object.keys(options.columns ?? {}),
    keepsBytes: true,
  }),
  describe: ({ options }, { columns: header }) => describeCsv(options, header),
  connect: ({ options }, next, scope) => new CsvOperator(next, scope, options),
  csvOptions: ({ options }) => options,
};

function describeCsv(options: CsvOptions, header: readonly string[] | undefined): Description {
  const { columns, nulls, ragged, missingColumns } = options;
  const fillsMissing = missingColumns === 'null';
  const others: Column = {
    type: 'string',
    notation: resolveNotation(options),
    isNotationAssumed: false,
    comparesAsText: true,
    hasNulls: Boolean(columns ?? nulls ?? (ragged || fillsMissing)),
  };
  return {
    columns: header && keysOf(header, options),
    isTabular: options.header !== false,
    names: Object.keys(columns ?? {}),
    named: Object.values(columns ?? {}).map((type) =>
      typeof type === 'function'
        ? { ...others, type: undefined, isNotationAssumed: true }
        : { ...others, type: typeNameOf(type) },
    ),
    others,
    ignoresCase: true,
    fillsMissing,
  };
}

/** `csv()`: rows. Built-in stages get spans, and no row is built. */
class CsvOperator extends Operator {
  private schema: CsvSchema | undefined;
  private wanted: CsvFields | undefined;
  private readonly chosen = new Int32Array(MOST_CHOSEN);
  private readonly callsFunctions: boolean;
  private doubtsQuotes = false;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly options: CsvOptions,
  ) {
    super(next, scope);
    this.callsFunctions = hasFunctions(options.columns);
  }

  override records(block: Block): Pending {
    const dialect = block.range.format.layout.csv as CsvDialect;
    if (this.schema?.dialect !== dialect) {
      this.schema = new CsvSchema(dialect, this.options);
      this.doubtsQuotes = this.options.quote === undefined && !dialect.strict && isOftenUnquoted(dialect);
    }
    const cursor = this.schema.isPlain ? new CsvCursor(block, this.schema) : new UnevenCursor(block, this.schema);
    if (this.doubtsQuotes) this.noteJoinedRow(block, cursor);
    const allowsSpans =
      kernel().rows && cursor.isValid && !this.callsFunctions && block.data.length < LARGEST_SPANNED_BLOCK;
    const needs = allowsSpans ? this.next.rowNeeds?.() : undefined;
    const wanted = needs && hasSpansFor(needs, cursor) ? this.fieldsFor(needs, cursor) : undefined;
    if (wanted && rowsAtOnce(wanted.stride) > 0) return this.passSpans(cursor, block, wanted);
    if (isDebugging() && kernel().rows && this.next.rowNeeds?.()) {
      const reason = this.callsFunctions ? 'columns has a function' : 'a block is invalid, too long or too wide';
      noteFallBack(`rows of CSV are built as objects, since ${reason}`);
    }
    return this.passObjects(cursor, block);
  }

  private noteJoinedRow(block: Block, cursor: CsvCursor): void {
    const joined = findJoinedRow(block, cursor);
    if (!joined) return;
    this.doubtsQuotes = false;
    this.scope.warnings.add({ topic: 'joined rows', message: joined.warning, rank: joined.offset });
  }

  private fieldsFor(needs: RowNeeds, { schema, nextWidth }: CsvCursor): CsvFields {
    const width = schema.keys || !needs.isWhole ? 0 : nextWidth;
    const { wanted } = this;
    const isSame = wanted?.schema === schema && wanted.width === width && isDeepStrictEqual(wanted.needs, needs);
    this.wanted = isSame ? wanted : new CsvFields(schema, needs, width);
    return this.wanted;
  }

  private passSpans(cursor: CsvCursor, block: Block, wanted: CsvFields): Pending {
    const rows = new CsvRows(cursor, block, wanted, this.chosen, kernel().rows as RowKernel);
    const at = { position: 0 };
    const passed = advance(at, cursor.count, () => {
      at.position = rows.fill(at.position);
      const good = passRows(rows, this.next);
      return rows.refusal ? after(good, () => this.refuse(rows.refusal, block, at.position - 1)) : good;
    });
    return after(passed, () => void rows.kernel.release(rows));
  }

  private passObjects(cursor: CsvCursor, block: Block): Pending {
    const { next } = this;
    const { keepsSpelling = false } = next;
    return repeat(cursor.count, (row) => {
      try {
        if (!cursor.moveTo(row)) return undefined;
      } catch (thrown) {
        return this.refuse(thrown, block, row);
      }
      return next.value(cursor.toRow(keepsSpelling), block, row);
    });
  }
}

/** Only an object can lack a field, or have one more than the header. */
function hasSpansFor({ fields }: RowNeeds, cursor: CsvCursor): boolean {
  const { schema } = cursor;
  const hasExtras = schema.keepsExtras && cursor instanceof UnevenCursor && cursor.hasLongRows;
  return !hasExtras && fields.every((name) => schema.has(name));
}

function hasFunctions(columns: Record<string, ColumnType> = {}): boolean {
  return Object.values(columns).some((type) => typeof type === 'function');
}
