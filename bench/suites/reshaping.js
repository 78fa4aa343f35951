import { contender, race } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table, timeAndMemory } from '../harness/report.js';
import { tallyOutput } from '../harness/tables.js';
import { FILES } from './etl.js';

/** The label, the stage, and where its functions run. */
const WAYS = [
  ['`map`, inline', 'map', 'inline'],
  ['`map`, in a job', 'map', 'job'],
  ['`derive` with `fields`, inline', 'derive', 'inline'],
  ['`derive` with `fields`, in a job', 'derive', 'job'],
];

export async function reshaping() {
  const rows = [];
  for (const format of ['csv', 'ndjson']) {
    const { file, answer } = await FILES[format]();
    const output = outputPath(`wider.${format}`);
    const entries = [
      contender('DuckDB', 'etl', 'duckdb', 'widen', output),
      ...WAYS.map(([label, ...way]) => contender(label, 'reshaping', 'seamline', output, ...way)),
    ];
    const readAnswer = (path) => tallyOutput(path, hasAddedColumns);
    const [duckdb, ...ours] = await race({ file, answer: answer.all }, entries, { readAnswer });
    for (const result of ours) {
      const against = `${(duckdb.seconds / result.seconds).toFixed(2)}×`;
      rows.push([`${format.toUpperCase()}: ${result.label}`, timeAndMemory(result), timeAndMemory(duckdb), against]);
    }
  }
  return {
    title: 'Adding two columns to 256 MiB of rows, and writing them',
    text: table(['Work', 'seamline', 'DuckDB', 'Against DuckDB'], rows),
  };
}

function hasAddedColumns({ amount, shop, status, doubled, label }) {
  return Math.round(doubled * 50) === Math.round(amount * 100) && label === `${shop}/${status}`;
}
