import { from } from '../../dist/index.js';

const numbered = (count, make) => Array.from({ length: Number(count) }, (_, index) => make(index));

export const countCsv = (file) => from(file).csv({ header: false }).count();
export const countNdjson = (file) => from(file).ndjson().count();
export const countInverted = (file) => from(file).contains('x', { invert: true }).count();
export const countRecords = (file) => from(file, { recordStart: /^1/ }).count();
export const sumFirstColumn = async (file) => (await from(file).csv().stats('c0')).sum;
export const countKeys = async (file) => (await from(file).csv().stats('n', { by: 'key' })).size;

export function refuseCsv(file) {
  return from(file)
    .csv({ header: false })
    .count()
    .catch((error) => error.code);
}

export function whereIn(file, count) {
  return from(file)
    .csv()
    .where({ key: numbered(count, (index) => `key${index < 3 ? index : `-${index}`}`) })
    .count();
}

export function containsAny(file, count) {
  return from(file)
    .contains(numbered(count, (index) => (index === 0 ? 'ERROR' : `id=${index}x`)))
    .count();
}

/** Writes rows that have been objects, so that their names are looked up too. */
export async function copyWide(file, target, typedColumns) {
  const columns = typedColumns && Object.fromEntries(numbered(typedColumns, (index) => [`C${index}`, 'number']));
  const { totalLines } = await from(file).csv({ columns }).filter(Boolean).toFile(target);
  return totalLines;
}
