import type { StageDefinition } from '../chain/definition.js';
import { findRepeated } from '../csv/column-names.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { isRow, makeRow } from '../json/edit-value.js';
import { ReshapeOperator } from './reshape/reshape-operator.js';

export interface FlattenStage {
  kind: 'flatten';
}

export const flatten: StageDefinition<FlattenStage> = {
  name: 'flatten()',
  traits: () => ({ takes: 'rows', gives: 'made' }),
  // Only a column that has no type can hold an object.
  describe: (_, taken) =>
    taken.isTabular && [taken.others, ...taken.named].every(({ type }) => type !== undefined)
      ? taken
      : { ...taken, columns: undefined, isTabular: false },
  connect: (_, next, scope, taken) => new FlattenOperator(next, scope, taken),
};

interface Open {
  object: Record<string, unknown>;
  keys: string[];
  index: number;
  prefix: string;
}

/** Past this depth it looks out for an object that holds itself. */
const UNCHECKED_DEPTH = 64;

class FlattenOperator extends ReshapeOperator {
  /** It does not recurse, so that the size of a thread's stack decides nothing. */
  protected reshape(row: unknown): unknown {
    if (!isRow(row)) return row;
    const names: string[] = [];
    const values: unknown[] = [];
    const open: Open[] = [{ object: row, keys: Object.keys(row), index: 0, prefix: '' }];
    const deep = new Set<object>();
    let mayCollide = false;
    for (let level = open.at(-1); level; level = open.at(-1)) {
      if (level.index === level.keys.length) {
        deep.delete(level.object);
        open.pop();
        continue;
      }
      const key = level.keys[level.index++];
      const value = level.object[key];
      const keys = isRow(value) ? Object.keys(value) : [];
      mayCollide ||= key.includes('.');
      if (keys.length === 0) values[names.push(level.prefix + key) - 1] = value;
      else {
        if (open.length > UNCHECKED_DEPTH && deep.size === deep.add(value as object).size)
          throw new Refusal(
            'ERR_INVALID_VALUE',
            'flatten() cannot take a row that holds itself. Map it to plain data.',
          );
        open.push({ object: value as Open['object'], keys, index: 0, prefix: `${level.prefix}${key}.` });
      }
    }
    if (mayCollide) refuseCollision(names);
    return makeRow(names, values, this.keepsSpelling);
  }
}

function refuseCollision(names: readonly string[]): void {
  const twin = findRepeated(names);
  if (twin === undefined) return;
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `flatten() would give two keys the name ${quoted(twin)}. Rename or omit one of them first.`,
  );
}
