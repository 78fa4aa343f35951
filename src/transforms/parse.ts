import { isRegExp } from 'node:util/types';
import type { StageDefinition } from '../chain/definition.js';
import { madeFrom } from '../chain/description.js';
import { Operator } from '../chain/operator.js';
import { passLineRows } from '../chain/pass-rows.js';
import { after, repeat } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { type ColumnType, expectColumnType } from '../csv/cell-types.js';
import { RowBuilder } from '../csv/row-builder.js';
import { didYouMean, expectObject, expectOptions, invalidOption } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { kernel } from '../kernel/load-kernel.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { access } from '../logs/access.js';
import type { LogFormat } from '../logs/log-format.js';
import { logfmt } from '../logs/logfmt.js';
import { listGroupNames, namedGroups } from '../logs/named-groups.js';
import { syslog } from '../logs/syslog.js';
import { AccessRows } from '../rows/access-rows.js';
import { LARGEST_SPANNED_BLOCK } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';
import { BlockText, holdsValidUtf8 } from '../text/blocks/block-text.js';
import { Prefilter } from '../text/blocks/prefilter.js';
import { textOf } from './text.js';

export const LOG_FORMATS = { access, syslog, logfmt };

/** Options of `parse()` with a RegExp. */
export interface ParseOptions {
  /** The types of some groups, as in `csv()`. The others stay strings. */
  columns?: Record<string, ColumnType>;
}

export interface ParseStage {
  kind: 'parse';
  format: RegExp | keyof typeof LOG_FORMATS;
  options: ParseOptions;
}

export const parse: StageDefinition<ParseStage> = {
  name: 'parse()',
  check({ format, options }) {
    expectOptions('parse()', options, ['columns']);
    if (isRegExp(format)) return checkGroups(format, options.columns);
    if (!Object.hasOwn(LOG_FORMATS, format))
      throw invalidOption(
        'The argument of parse()',
        format,
        "a RegExp with named groups, 'access', 'syslog' or 'logfmt'",
      );
    if (options.columns)
      throw new TypeError(`parse('${format}') takes no columns. Those are for the groups of a RegExp.`);
  },
  traits(stage) {
    const callsFunctions = Object.values(stage.options.columns ?? {}).some((type) => typeof type === 'function');
    return {
      runs: callsFunctions ? 'inOrder' : 'anywhere',
      gives: 'parsed',
      work: callsFunctions ? 'user' : 'builtIn',
      expands: true,
      allowsLeases: true,
      keepsBytes: stage.format === 'access',
    };
  },
  describe: (stage, taken) => {
    const { columns } = formatOf(stage);
    return { ...madeFrom(taken), columns, isTabular: columns !== undefined };
  },
  connect: (stage, next, scope) =>
    new ParseOperator(next, scope, formatOf(stage), isRegExp(stage.format) ? stage.format : undefined),
};

/** `parse()`: a row of each line. */
class ParseOperator extends Operator {
  private readonly builder: RowBuilder;
  private prefilter: Prefilter | undefined;
  private chosen: Int32Array | undefined;
  /** Made once, since an error's stack costs more than all else that is done for a line. */
  private noMatch: Refusal | undefined;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly format: LogFormat,
    private readonly pattern: RegExp | undefined,
  ) {
    super(next, scope);
    this.builder = new RowBuilder(format.columns ?? []);
  }

  override records(block: Block): Pending {
    if (!this.pattern || !this.scope.settings.countsFaults) return this.parseAll(block);
    this.prefilter ??= Prefilter.of([this.pattern]);
    return this.prefilter.withSearch(block, (search) =>
      search ? this.parseCandidates(block, search.markHits(block)) : this.parseAll(block),
    );
  }

  /** The other records cannot match, and are counted in their turn without a look at their text. */
  private parseCandidates(block: Block, candidates: Uint8Array): Pending {
    const texts = new BlockText(block);
    const skip = (skipped: number): Pending => (skipped > 0 ? this.fault({ skipped }, block.range) : undefined);
    const firstUnmatched = this.owesFullFault() ? candidates.indexOf(0) : -1;
    if (firstUnmatched >= 0) candidates[firstUnmatched] = 1;
    const rows: number[] = [];
    for (let row = candidates.indexOf(1); row >= 0; row = candidates.indexOf(1, row + 1)) rows.push(row);
    const parsed = repeat(rows.length, (index) => {
      const row = rows[index];
      return after(skip(row - (rows[index - 1] ?? -1) - 1), () => this.pass(() => texts.alone(row), block, row));
    });
    return after(parsed, () => skip(block.count - (rows.at(-1) ?? -1) - 1));
  }

  private parseAll(block: Block): Pending {
    const texts = new BlockText(block);
    const passValue = (row: number): Pending => this.pass(() => texts.at(row), block, row);
    const needs = this.format === access && block.data.length < LARGEST_SPANNED_BLOCK && this.next.rowNeeds?.();
    const rowKernel = needs && holdsValidUtf8(block) ? kernel().rows : undefined;
    if (!needs || !rowKernel) return repeat(block.count, passValue);
    this.chosen ??= new Int32Array(MOST_CHOSEN);
    const rows = new AccessRows(block, needs.spare ?? 0, this.chosen, rowKernel, (row) => this.toRow(texts.at(row)));
    return passLineRows(rows, this.next, passValue);
  }

  override value(line: unknown, block: Block | undefined, row: number): Pending {
    return this.pass(() => textOf(line, block, this.scope.settings.replacesInvalid, 'parse()'), block, row);
  }

  private pass(readLine: () => string, block: Block | undefined, row: number): Pending {
    let value: object | undefined;
    try {
      value = this.toRow(readLine());
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return value && this.next.value(value, block, row);
  }

  /** `undefined` for a line that is passed over. */
  private toRow(line: string): object | undefined {
    const values = this.format.read(line);
    if (values) return Array.isArray(values) ? this.builder.build(values, false) : values;
    if (!this.pattern && line.trim() === '') return undefined;
    this.noMatch ??= new Refusal(
      'ERR_NO_MATCH',
      `The line is not ${this.format.description}. Filter such lines out first with matches(), or pass over them with onError: 'skip'.`,
    );
    throw this.noMatch;
  }
}

function formatOf({ format, options }: ParseStage): LogFormat {
  return isRegExp(format) ? namedGroups(format, options.columns) : LOG_FORMATS[format];
}

function checkGroups(pattern: RegExp, columns: ParseOptions['columns'] = {}): void {
  const names = listGroupNames(pattern);
  if (names.length === 0)
    throw new TypeError('The RegExp of parse() has no named group. Name each field, as in (?<level>\\w+).');
  expectObject('columns', columns);
  for (const [name, type] of Object.entries(columns)) {
    if (!names.includes(name))
      throw new TypeError(`columns names ${quoted(name)}, which is no group of the RegExp.${didYouMean(name, names)}`);
    expectColumnType(name, type);
  }
}
