import type { Aggregate } from '../aggregate/aggregate.js';
import { TotalOperator } from '../aggregate/grouping.js';
import { createAggregate, INTERVALS, MeasuringOperator, type Recipe } from '../aggregate/measuring.js';
import { expectField, type FieldName, type Role, type StageDefinition, seesWholeStream } from '../chain/definition.js';
import { type Column, columnOf, PLAIN_COLUMN, withColumns } from '../chain/description.js';
import { repeat } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { RowBuilder } from '../csv/row-builder.js';
import { expectObject, expectOneOf, expectOptions, invalidOption } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import { limitSpelling } from '../json/spelled.js';

/** `'count'`, or a figure of a field. A percentile is `'p1'` to `'p99'`. */
export type Measure<Name extends FieldName = FieldName> =
  'count' | readonly [figure: 'sum' | 'min' | 'max' | 'mean' | 'distinct' | `p${number}`, field: Name];

/** A field to group by; with `every`, by the minute, hour or day of its time, in UTC. */
export type GroupField<Name extends FieldName = FieldName> = Name | { field: Name; every: keyof typeof INTERVALS };

export interface SummarizeStage {
  kind: 'summarize';
  measures: Record<string, Measure>;
  options: { by?: GroupField | readonly GroupField[] };
  role?: Role;
}

const FIGURE = /^(sum|min|max|mean|distinct|p[1-9]\d?)$/;

export const summarize: StageDefinition<SummarizeStage> = {
  name: 'summarize()',
  splits: true,
  check(stage) {
    expectObject('The measures of summarize()', stage.measures);
    expectOptions('summarize()', stage.options, ['by']);
    for (const [name, measure] of Object.entries(stage.measures)) checkMeasure(name, measure);
    for (const key of listKeys(stage)) checkKey(key);
    const names = columnsOf(stage);
    if (names.length === 0) throw new TypeError("summarize() needs a measure, such as { rows: 'count' }, or by.");
    const twice = names.find((name, index) => names.indexOf(name) < index);
    if (twice !== undefined)
      throw new TypeError(
        `summarize() would give two fields named ${quoted(twice)}. Rename the measure, or group by it once.`,
      );
  },
  traits(stage) {
    const isRange = stage.role === 'range';
    const { keys, measures } = toRecipe(stage);
    return {
      runs: isRange ? 'anywhere' : 'inOrder',
      takes: keys.length + measures.length > 0 ? 'rows' : 'anything',
      gives: isRange ? 'groups' : 'parsed',
      yields: 'mixed',
      state: isRange ? 'range' : 'stream',
      reads: [...keys, ...measures].map(({ field }) => field),
      whyNotResumable: seesWholeStream('summarize()'),
    };
  },
  describe(stage, taken) {
    const keys = toRecipe(stage).keys.map(({ field, every }): [string, Column] => {
      const column = columnOf(taken, field);
      return [field, every ? { ...column, type: 'date' } : column];
    });
    const figure: Column = { ...PLAIN_COLUMN, type: 'number' };
    return withColumns(taken, [...keys, ...Object.keys(stage.measures).map((name) => [name, figure] as const)]);
  },
  connect(stage, next, scope, taken) {
    const recipe = toRecipe(stage);
    const finish = (total: Aggregate): Pending => passGroups(total, stage, next, scope);
    const merging = stage.role === 'range' ? next : new TotalOperator(next, scope, createAggregate(recipe), finish);
    return stage.role === 'merge' ? merging : new MeasuringOperator(merging, scope, taken, recipe);
  },
};

/** Gives a row for each group. */
async function passGroups(total: Aggregate, stage: SummarizeStage, next: Receiver, scope: Scope): Promise<void> {
  const { groups, summaries, measures } = total;
  const recipe = toRecipe(stage);
  const keysOf = groups.createReader();
  const readers = await Promise.all(measures.map((measure) => measure.createReader(groups.size)));
  const figures = Object.values(stage.measures).map((measure): ((id: number) => number | null) => {
    if (measure === 'count') return (id) => summaries.toStats(id).count;
    const { keeps, field } = toKept(measure);
    const read = readers[recipe.measures.findIndex((kept) => kept.keeps === keeps && kept.field === field)];
    return (id) => read(id, measure[0]);
  });
  const builder = new RowBuilder(columnsOf(stage));
  const ids = await total.listInOrder();
  const { keepsSpelling = false } = next;
  await repeat(ids.length, (index) => {
    scope.throwIfHalted();
    const keys = keysOf(ids[index]).map((key) => limitSpelling(key, keepsSpelling));
    const values = [...keys, ...figures.map((figure) => figure(ids[index]))];
    return next.value(builder.build(values, keepsSpelling), undefined, 0);
  });
}

function checkMeasure(name: string, measure: unknown): void {
  if (measure === 'count') return;
  if (!Array.isArray(measure) || measure.length !== 2 || !FIGURE.test(measure[0])) {
    const expected = "'count', or [figure, field] with the figure sum, min, max, mean, distinct, or p1 to p99";
    throw invalidOption(`The measure ${quoted(name)} of summarize()`, measure, expected);
  }
  expectField(`The field of the measure ${quoted(name)}`, measure[1]);
}

function checkKey(key: GroupField): void {
  const isTimed = typeof key === 'object' && key !== null;
  if (isTimed) {
    expectOptions('by of summarize()', key, ['field', 'every']);
    expectOneOf('every', key.every ?? null, Object.keys(INTERVALS));
  }
  expectField('by of summarize()', isTimed ? key.field : key);
}

function listKeys({ options: { by = [] } }: SummarizeStage): GroupField[] {
  return [by].flat();
}

function columnsOf(stage: SummarizeStage): string[] {
  return [...toRecipe(stage).keys.map(({ field }) => field), ...Object.keys(stage.measures)];
}

/** Figures of one field that come from the same numbers share them. */
function toRecipe(stage: SummarizeStage): Recipe {
  const kept = Object.values(stage.measures).flatMap((measure) => (measure === 'count' ? [] : [toKept(measure)]));
  return {
    keys: listKeys(stage).map((key) =>
      typeof key === 'object' ? { field: String(key.field), every: key.every } : { field: String(key) },
    ),
    measures: [...new Map(kept.map((measure) => [`${measure.keeps} ${measure.field}`, measure])).values()],
  };
}

function toKept([figure, field]: Exclude<Measure, 'count'>): Recipe['measures'][number] {
  if (figure === 'distinct') return { keeps: 'variety', field: String(field) };
  return { keeps: figure.startsWith('p') ? 'sketch' : 'totals', field: String(field) };
}
