import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Numeral, orderedRow } from '../json/spelled.js';
import type { Block } from '../text/blocks/block.js';
import { locate } from './located.js';

/** The command's `-n`: puts each record's line, and perhaps its file, before it. */
export interface NumberRowsStage {
  kind: 'numberRows';
  namesFile: boolean;
  /** Whether the values are lines, which get a prefix, rather than rows, which get fields. */
  isText: boolean;
}

export const numberRows: StageDefinition<NumberRowsStage> = {
  name: 'Numbering',
  traits: () => ({ takes: 'located', gives: 'made', expands: true }),
  describe({ namesFile }, taken) {
    const { columns } = taken;
    return { ...taken, columns: columns && [...addedNames(columns, namesFile), ...columns] };
  },
  connect: (stage, next, scope) => new NumberRowsOperator(next, scope, stage),
};

class NumberRowsOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly stage: NumberRowsStage,
  ) {
    super(next, scope);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { namesFile, isText } = this.stage;
    const { file = '-', line } = locate(value, block as Block, row);
    const place = namesFile ? [file, line] : [line];
    return this.next.value(isText ? prefixLine(value, place) : prefixRow(value, place), block, row);
  }
}

function prefixLine(line: unknown, place: unknown[]): string | Buffer {
  const prefix = `${place.join(':')}:`;
  return typeof line === 'string' ? prefix + line : Buffer.concat([Buffer.from(prefix), line as Buffer]);
}

function prefixRow(value: unknown, place: unknown[]): unknown {
  if (Array.isArray(value)) return [...place, ...value];
  const row = typeof value === 'object' && value !== null && !(value instanceof Numeral) ? value : { value };
  const added = addedNames(Object.keys(row), place.length > 1).map((name, index) => [name, place[index]] as const);
  return orderedRow([...added, ...Object.entries(row)]);
}

/** A field of the row's own keeps its name, and the added one gets an underscore. */
function addedNames(own: readonly string[], namesFile: boolean): string[] {
  const free = (name: string): string => (own.includes(name) ? free(`_${name}`) : name);
  return (namesFile ? ['file', 'line'] : ['line']).map(free);
}
