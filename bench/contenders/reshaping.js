// Adds two columns to each sale, and writes the rows in the format that they came in.
import { extname } from 'node:path';
import { from, parallel } from '../../dist/index.js';

const WAYS = {
  map: (rows) => rows.map((row) => ({ ...row, doubled: row.amount * 2, label: `${row.shop}/${row.status}` })),
  derive: (rows) =>
    rows.derive(
      { doubled: (row) => row.amount * 2, label: (row) => `${row.shop}/${row.status}` },
      { fields: ['amount', 'shop', 'status'] },
    ),
};

const addColumns = (lines, { way, format }) => WAYS[way](lines[format]());

export const job = parallel(import.meta.url, addColumns);

export async function seamline(file, output, way, place) {
  const lines = from(file, JSON.parse(process.env.BENCH_OPTIONS ?? '{}'));
  const params = { way, format: extname(file).slice(1) };
  await (place === 'job' ? lines.apply(job, params) : addColumns(lines, params)).toFile(output);
  return output;
}
