import { MIB } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table, timeAndMemory } from '../harness/report.js';
import { salesAsCsv, salesAsIrregularNdjson, salesAsNdjson, tallyOutput } from '../harness/tables.js';

export const FILES = {
  ndjson: () => salesAsNdjson('sales.ndjson', 256 * MIB),
  largeNdjson: () => salesAsNdjson('sales-large.ndjson', 1024 * MIB),
  irregular: () => salesAsIrregularNdjson('sales-irregular.ndjson', 1024 * MIB),
  csv: () => salesAsCsv('sales.csv', 256 * MIB),
  largeCsv: () => salesAsCsv('sales-large.csv', 1024 * MIB),
};

/** The label, the file, the job, its argument, and which of the file's answers is its own. */
const AGGREGATES = [
  ['NDJSON: `where` and `stats`, 1 GiB', 'largeNdjson', 'sum', '', 'paid'],
  ['NDJSON: `stats` by 40 keys, 1 GiB', 'largeNdjson', 'group', 'shop', 'shop'],
  ['Irregular NDJSON: `where` and `stats`, 1 GiB', 'irregular', 'sum', '', 'paid'],
  ['Irregular NDJSON: `stats` by 40 keys, 1 GiB', 'irregular', 'group', 'shop', 'shop'],
  ['CSV: `where` and `stats`, 1 GiB', 'largeCsv', 'sum', '', 'paid'],
  ['CSV: `stats` by 100,000 keys, 256 MiB', 'csv', 'group', 'customer', 'customer'],
];
const WRITES = [
  ['NDJSON: `where` to NDJSON', 'ndjson', 'where', 'out.ndjson', 'kept'],
  ['NDJSON: `select` to NDJSON', 'ndjson', 'select', 'out.ndjson', 'all'],
  ['CSV: `where` to CSV', 'csv', 'where', 'out.csv', 'kept'],
  ['CSV to NDJSON', 'csv', 'convert', 'out.ndjson', 'all'],
];

async function raceAll(works) {
  const rows = [];
  for (const work of works) {
    const [label, name, job, given, key] = work;
    const writes = WRITES.includes(work);
    const { file, answer } = await FILES[name]();
    const entries = ['duckdb', 'polars', 'seamline'].map((way) =>
      contender(way, 'etl', way, job, writes ? outputPath(given) : given),
    );
    const [duckdb, polars, ours] = await race({ file, answer: answer[key] }, entries, {
      readAnswer: writes ? tallyOutput : undefined,
    });
    const against = (peer) => `${(peer.seconds / ours.seconds).toFixed(2)}×`;
    rows.push([label, ...[ours, duckdb, polars].map(timeAndMemory), against(duckdb), against(polars)]);
  }
  return table(['Work', 'seamline', 'DuckDB', 'Polars', 'Against DuckDB', 'Against Polars'], rows);
}

export async function aggregates() {
  return { title: 'Filtering and summing rows', text: await raceAll(AGGREGATES) };
}

export async function writing() {
  return { title: 'Writing rows, from 256 MiB', text: await raceAll(WRITES) };
}

/** One work of each kind, for a second release of Node. */
export function someEtl() {
  const isChosen = ([label]) => /^(NDJSON|CSV): `where`/.test(label);
  return raceAll([...AGGREGATES, ...WRITES].filter(isChosen));
}

export async function objects() {
  const { file, answer } = await FILES.csv();
  const results = await race({ file, answer: answer.paid }, [
    contender('uDSV', 'peers', 'udsv'),
    contender('`csv().forEach`, inline', 'etl', 'seamline', 'each'),
  ]);
  return { title: 'Giving 256 MiB of CSV rows to a function', results };
}
