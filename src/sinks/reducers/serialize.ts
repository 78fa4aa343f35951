import type { ReducerDefinition } from '../../chain/definition.js';
import type { Description } from '../../chain/description.js';
import type { UserFunction } from '../../chain/function-operator.js';
import { Gatherer } from '../../chain/gatherer.js';
import { advance, passValues } from '../../chain/pass-rows.js';
import { after, repeat } from '../../chain/pending.js';
import type { Mark, Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import type { Fault } from '../../errors/fault.js';
import { Chunk } from '../../fields/chunk.js';
import { Field } from '../../fields/field.js';
import { callKeyFunction, type Key, keyFields, toExactKey } from '../../fields/key.js';
import type { FieldUse } from '../../json/long-record.js';
import { isContainer, limitSpelling, unspell } from '../../json/spelled.js';
import { type WrittenRows, writeRows } from '../../kernel/row-writer.js';
import { placeAddedCells } from '../../rows/added-cells.js';
import type { RowNeeds, Rows } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';
import { isAsWritten } from '../../text/blocks/line-writer.js';
import { CsvRowWriter, type LooseRow } from '../formats/csv-rows.js';
import { type Serialization, terminatorOf } from '../formats/format.js';
import { putJson } from '../formats/put-json.js';
import { isLoose, type Rendered, renderValue } from '../formats/render-value.js';
import { layOutRows } from '../formats/templates.js';
import { ChunkSet, FLUSH_BYTES } from './chunk-set.js';
import { ColumnSpool } from './column-spool.js';

export const serialize: ReducerDefinition<Serialization> = {
  traits: ({ by, picksColumns, columns = [] }) => ({
    isPortable: typeof by !== 'function',
    gives: 'text',
    allowsLeases: typeof by !== 'function',
    needsRows: keyFields(by).length > 0 ? 'toPartitions() by a field' : undefined,
    reads: keyFields(by),
    writes: picksColumns ? columns : [],
  }),
  connect: (serialization, next, scope, taken, isPerRange) => {
    if (!serialization.allColumns)
      return new SerializeOperator(next, scope, taken, serialization, isPerRange ? 'range' : 'whole');
    // Each adds to columns of its own, and the spool to those of the output.
    const output = isPerRange ? next : combine(serialization, next, scope, taken);
    return new SerializeOperator(output, scope, taken, { ...serialization }, 'range');
  },
  combine,
  expect(serialization, { isParsed, isSpelled, columns, isCertain }) {
    serialization.isParsed = isParsed;
    serialization.isSpelled = isSpelled;
    if (serialization.format !== 'csv' || !columns) return;
    serialization.expectedColumns ??= [...columns];
    if (isCertain) serialization.columns ??= [...columns];
  },
};

function combine(serialization: Serialization, next: Receiver, scope: Scope, taken: Description): Receiver {
  if (serialization.format !== 'csv') return next;
  const combiner = new SerializeOperator(next, scope, taken, serialization, 'combiner');
  return serialization.allColumns ? new ColumnSpool(combiner, scope, serialization) : combiner;
}

/**
 * Only the first row of the whole run can name the columns of CSV. A range that starts before they are known passes on
 * each row that has a new key loose, and the others as lines under interim columns. The combiner arranges both.
 */
type Duty = 'whole' | 'range' | 'combiner';

const MAX_WAIT_MS = 50;

/** Turns values into `Chunk`s. */
class SerializeOperator extends Gatherer {
  readonly bytes?: (chunk: Buffer) => Pending;
  private readonly csv: CsvRowWriter | undefined;
  readonly keepsSpelling = true;
  readonly uses: FieldUse | undefined;
  private readonly keyField: Field | undefined;
  private readonly keyOf: ((row: unknown) => unknown) | undefined;
  private readonly passesLooseRows: boolean;
  /** What stands before the LF of each line. */
  private readonly suffix: string;
  private readonly terminator: string;
  private readonly chunks = new ChunkSet();
  private size = 0;
  private owesMark = false;

  constructor(
    next: Receiver,
    scope: Scope,
    taken: Description,
    private readonly serialization: Serialization,
    private readonly duty: Duty,
  ) {
    super(next, scope, MAX_WAIT_MS);
    const { format, by, columns } = serialization;
    this.csv = format === 'csv' ? new CsvRowWriter(serialization, taken, scope) : undefined;
    if (duty !== 'range') scope.onDispose(() => this.csv?.noteEscapedHeader());
    if (this.rowNeeds() && duty !== 'combiner')
      this.uses = { read: keyFields(by).map(String), copied: (serialization.picksColumns && columns) || 'all' };
    this.passesLooseRows = duty === 'range' && !columns && !serialization.allColumns;
    this.terminator = terminatorOf(serialization);
    this.suffix = this.terminator.slice(0, -1);
    if (by === undefined) {
      if (!this.suffix) this.bytes = (bytes) => this.addChunk(new Chunk(null, bytes));
    } else {
      const plain = (value: unknown): unknown => (serialization.isSpelled ? unspell(value) : value);
      const field = typeof by === 'function' ? undefined : new Field(by, taken, scope);
      this.keyField = field;
      this.keyOf = field
        ? (row) => limitSpelling(field.read(row), 'exact')
        : (row) => callKeyFunction(by as UserFunction, plain(row));
    }
  }

  rowNeeds(): RowNeeds | undefined {
    const { format, by, columns = [], picksColumns } = this.serialization;
    if (format === 'text' || typeof by === 'function') return undefined;
    const keys = keyFields(by).map(String);
    return {
      fields: picksColumns ? [...keys, ...columns] : keys,
      keys: picksColumns ? undefined : columns,
      isWhole: true,
    };
  }

  rows(rows: Rows): Pending {
    const layout = layOutRows(rows, this.serialization, this.csv?.picked);
    const columns = rows.columns && !rows.columns.names ? undefined : this.csv?.interimColumns;
    const keySpan = this.keyField?.spanIn(rows);
    if (!layout || keySpan === -1) return passValues(rows, this);
    const at = { position: 0 };
    return advance(at, rows.count, () => {
      const part = rows.chosen.subarray(at.position, rows.count);
      const offered = layout.fits ? part.map((row) => (layout.fits?.(rows, row) ? row : ~row)) : part;
      const count = placeAddedCells(rows, offered, layout.template.spans);
      const written = writeRows(rows.kernel, rows, offered.subarray(0, count), layout.template);
      this.csv?.noteEscaped(written.guardedFormulas);
      at.position += written.ends.length;
      return this.addWritten(written, rows, part, keySpan, columns);
    });
  }

  /** Adds runs of lines that the kernel has written, and between them the rows that it has declined. */
  private addWritten(
    { bytes, ends, declined }: WrittenRows,
    rows: Rows,
    part: Int32Array,
    keySpan: number | undefined,
    columns: Chunk['columns'],
  ): Pending {
    const at = { position: 0 };
    return advance(at, ends.length, () => {
      const first = at.position++;
      const start = first === 0 ? 0 : ends[first - 1];
      if (ends[first] === start) return this.value(rows.valueAt(part[first], true), rows.block, part[first]);
      if (keySpan === undefined) at.position = declined === 0 ? ends.length : endOfRun(ends, first);
      const lines = bytes.subarray(start, ends[at.position - 1]);
      const key = keySpan === undefined ? null : toExactKey(rows.cellAt(part[first], keySpan, 'exact'));
      const chunk = new Chunk(key, lines, lines.length === bytes.length && !columns, columns);
      return this.addChunk(chunk, rows.block, part[at.position - 1]);
    });
  }

  override records(block: Block): Pending {
    if (this.keyOf || this.suffix) return super.records(block);
    // Its mark follows, so its records need not even be found.
    if (isAsWritten(block)) return this.addChunk(new Chunk(null, block.retain().data));
    this.chunks.writerFor(null).addRecords(block);
    return this.added(block.data.length, block, block.count - 1);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.duty === 'combiner') {
      const given = value as Chunk | (LooseRow & { key: Key });
      return 'bytes' in given ? this.addFromRange(given) : this.addRendered(given, given.key, block, row);
    }
    let key: Key = null;
    try {
      if (this.keyOf) key = toExactKey(this.keyOf(value));
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    const length = this.put(value, key);
    return length > 0 ? this.added(length, block, row) : this.addRendered(value, key, block, row);
  }

  private addRendered(value: unknown, key: Key, block: Block | undefined, row: number): Pending {
    let line: Rendered;
    let columns: Chunk['columns'];
    try {
      line = this.duty === 'combiner' ? (value as LooseRow) : renderValue(value, block, this.serialization, this.csv);
      if (isLoose(line) && !this.passesLooseRows) {
        line = (this.csv as CsvRowWriter).arrange(line);
        columns = this.csv?.interimColumns;
      }
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    if (isLoose(line)) return this.passLooseRow({ key, ...line }, block, row);
    if (typeof line === 'string') this.chunks.writerFor(key, columns).addText(line + this.suffix);
    else
      this.chunks.writerFor(key).addLine(this.suffix ? Buffer.concat([line, this.encodeSuffix(block)]) : line, block);
    return this.added(line.length + 1, block, row);
  }

  /** A mark that is not passed on is outdone by the next one of its range. An overtaken end needs the mark after it. */
  override mark(mark: Mark): Pending {
    const isNeeded = mark.isLast || this.owesMark;
    this.owesMark = isNeeded && mark.isOvertaken === true;
    return this.keyOf && !isNeeded && this.size > 0 && this.size < this.chunks.flushBytes / 2
      ? undefined
      : this.flush(mark);
  }

  /** A range cannot know how many faults came before it, so under `maxErrors` any may be the last. */
  protected override flushesBefore(fault: Fault): boolean {
    return super.flushesBefore(fault) || (this.duty === 'range' && this.scope.settings.limitsFaults === true);
  }

  protected take(): () => Pending {
    const chunks = this.chunks.take();
    this.size = 0;
    return () => repeat(chunks.length, (index) => this.next.value(chunks[index], undefined, 0));
  }

  /** Writes a common row in place, and returns its length; 0 for one that is left to `renderValue`. */
  private put(value: unknown, key: Key): number {
    const { csv } = this;
    if (this.serialization.format === 'text' || !isContainer(value)) return 0;
    const lines = this.chunks.writerFor(key, Array.isArray(value) ? undefined : csv?.interimColumns);
    const start = lines.open();
    try {
      if (csv ? csv.put(value, lines) : putJson(value, lines)) lines.put(this.terminator);
      else lines.length = start;
    } catch {
      // `renderValue` will meet the same fault, and word it.
      lines.length = start;
    }
    return lines.length - start;
  }

  private addFromRange(chunk: Chunk): Pending {
    if (!chunk.columns) return this.addChunk(chunk);
    const pieces = [...(this.csv as CsvRowWriter).rearrange(chunk.bytes, chunk.columns)];
    return repeat(pieces.length, (index) => this.addChunk(new Chunk(chunk.key, pieces[index])));
  }

  private encodeSuffix(block: Block | undefined): Buffer {
    return block && !block.isUtf8 ? block.range.format.codec.encode(this.suffix) : Buffer.from(this.suffix);
  }

  private passLooseRow(loose: LooseRow & { key: Key }, block: Block | undefined, row: number): Pending {
    this.csv?.notePassed(loose);
    return after(this.size > 0 ? this.flush() : this.sequence.last, () => this.next.value(loose, block, row));
  }

  /** A large one goes on as it is, behind what has been gathered. */
  private addChunk(chunk: Chunk, block?: Block, row = 0): Pending {
    const { key, bytes, columns } = chunk;
    if (bytes.length < FLUSH_BYTES / 2) {
      this.chunks.writerFor(key, columns).addBytes(bytes);
      return this.added(bytes.length, block, row);
    }
    this.chunks.addWhole(chunk);
    this.noteGathered(block, row);
    return this.flush();
  }

  private added(size: number, block: Block | undefined, row: number): Pending {
    this.noteGathered(block, row);
    this.size += size;
    return this.size >= this.chunks.flushBytes ? this.flush() : undefined;
  }
}

function endOfRun(ends: Int32Array, first: number): number {
  let end = first + 1;
  while (end < ends.length && ends[end] > ends[end - 1]) end++;
  return end;
}
