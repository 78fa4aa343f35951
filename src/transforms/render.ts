import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { cellText } from '../csv/write-cell.js';
import { Numeral } from '../json/spelled.js';
import { stringifyJson } from '../json/stringify.js';
import type { Block } from '../text/blocks/block.js';

/** Rows as text: JSON, for a pipeline that is another's input; or their values with tabs between, for `--to text`. */
export interface RenderStage {
  kind: 'render';
  as: 'json' | 'tabs';
}

export const render: StageDefinition<RenderStage> = {
  name: 'Rendering rows',
  traits: () => ({ takes: 'rows', gives: 'made' }),
  connect: (stage, next, scope) => new RenderOperator(next, scope, stage.as === 'json' ? stringifyJson : joinValues),
};

class RenderOperator extends Operator {
  readonly keepsSpelling = true;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly toText: (row: unknown) => string,
  ) {
    super(next, scope);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(this.toText(value), block, row);
  }
}

function joinValues(row: unknown): string {
  const values = typeof row === 'object' && row !== null && !(row instanceof Numeral) ? Object.values(row) : [row];
  return values.map(cellText).join('\t');
}
