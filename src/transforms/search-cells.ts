import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { cellText } from '../csv/write-cell.js';
import { Numeral } from '../json/spelled.js';
import type { Block } from '../text/blocks/block.js';
import { findsAny } from '../text/blocks/finds-any.js';
import { ByteSearch } from '../text/blocks/search.js';

/** The command's `--contains` and `--matches` on CSV and JSON, which try each cell by itself. */
export interface SearchCellsStage {
  kind: 'searchCells';
  needles: readonly string[] | undefined;
  patterns: readonly RegExp[] | undefined;
  invert: boolean;
  ignoreCase: boolean;
}

export const searchCells: StageDefinition<SearchCellsStage> = {
  name: 'A search of cells',
  traits: () => ({ takes: 'rows' }),
  connect: (stage, next, scope) => new SearchCellsOperator(next, scope, stage),
};

class SearchCellsOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  private readonly tests: ((cell: string) => boolean)[] = [];
  private readonly invert: boolean;

  constructor(next: Receiver, scope: Scope, { needles, patterns, invert, ignoreCase }: SearchCellsStage) {
    super(next, scope);
    if (needles) this.tests.push(prepareTest(needles, ignoreCase));
    if (patterns) this.tests.push((cell) => findsAny(patterns, cell));
    this.invert = invert;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const cells = (
      typeof value === 'object' && value !== null && !(value instanceof Numeral) ? Object.values(value) : [value]
    )
      .filter((cell) => cell !== null)
      .map(cellText);
    return this.tests.every((test) => cells.some(test) !== this.invert)
      ? this.next.value(value, block, row)
      : undefined;
  }
}

/** Every range of a run is given the same list. */
const tests = new WeakMap<object, (cell: string) => boolean>();

function prepareTest(needles: readonly string[], ignoreCase: boolean): (cell: string) => boolean {
  const known = tests.get(needles);
  if (known) return known;
  const fold = (text: string): string => (ignoreCase ? text.toLowerCase() : text);
  const folded = needles.map(fold);
  const search = new ByteSearch(folded, false);
  const test = (cell: string): boolean => {
    const text = fold(cell);
    return search.areMany ? search.areIn(Buffer.from(text)) : folded.some((needle) => text.includes(needle));
  };
  tests.set(needles, test);
  return test;
}
