import type { Block } from '../text/block.js';
import { cellText } from '../text/csv/write-cell.js';
import { Numeral } from '../text/json/spelled.js';
import { noObstacle, type StageDefinition, unknownColumns } from './chain/definition.js';
import { Operator } from './chain/operator.js';
import type { Pending } from './chain/receiver.js';

/** The command's `--to text`: a row's values with tabs between them, unquoted. */
export interface JoinValuesStage {
  kind: 'joinValues';
}

export const joinValues: StageDefinition<JoinValuesStage> = {
  name: 'Joining values',
  check() {},
  traits: () => ({
    runs: 'anywhere',
    takes: 'rows',
    gives: 'made',
    yields: 'atMostOne',
    state: 'none',
    work: 'builtIn',
    expands: false,
    borrows: false,
    reads: [],
    columns: unknownColumns,
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: (_, next, scope) => new JoinValuesOperator(next, scope),
};

class JoinValuesOperator extends Operator {
  readonly keepsSpelling = true;

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const values =
      typeof value === 'object' && value !== null && !(value instanceof Numeral) ? Object.values(value) : [value];
    return this.next.value(values.map(cellText).join('\t'), block, row);
  }
}
