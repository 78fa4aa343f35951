import { createReadStream, existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { tallyGroups } from '../contenders/real-files.js';
import { dataset, MIB, randomIntegers, writeLines } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';

const SOURCES = process.env.BENCH_REAL_FILES ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));
const SIZE_MIB = Number(process.env.BENCH_REAL_MIB ?? 256);
const MARVEL = 'fivethirtyeight/marvel-wikia-data.csv';

/** The work, the file, and the job with its field and argument. */
const WORKS = [
  [
    '`stats` of `advancedplusminus` by `pollster`',
    'fivethirtyeight/raw-polls.csv',
    'stats',
    'advancedplusminus',
    'pollster',
  ],
  ['`where` with `contains`', MARVEL, 'contains', 'name', 'Spider'],
  ['`distinct` by a field, to a file', MARVEL, 'distinct', 'name'],
  ['`distinct` of whole rows, to a file', MARVEL, 'distinct', ''],
  ['`where` with `contains`', 'gsm8k/train.jsonl', 'contains', 'question', 'apples'],
];

const TYPINGS = [
  ['None', {}],
  ['An integer and two numbers', { id: 'integer', amount: 'number', share: 'number' }],
  ['A number, a date and a boolean', { amount: 'number', placed: 'date', paid: 'boolean' }],
];
const CONVERTERS = {
  integer: Number,
  number: Number,
  date: (cell) => new Date(cell),
  boolean: (cell) => cell === 'true',
};

export async function realFiles() {
  return {
    title: `Real files and typed columns, at ${SIZE_MIB} MiB`,
    text: `${await raceRealFiles()}\n\nGenerated CSV to NDJSON:\n\n${await raceTypes()}`,
  };
}

async function raceRealFiles() {
  const rows = [];
  const absent = new Set();
  for (const [label, source, job, field, argument = outputPath('out.csv')] of WORKS) {
    if (!existsSync(join(SOURCES, source))) {
      absent.add(`\`${source}\``);
      continue;
    }
    const { file, copies, records } = await repeatRows(source);
    const [duckdb, ours] = await race(
      { file, answer: workOut(records, copies, job, field, argument) },
      ['duckdb', 'seamline'].map((way) => contender(way, 'real-files', way, job, field, argument)),
      { readAnswer: job === 'distinct' ? (path) => readKeys(path, field) : undefined },
    );
    rows.push([`\`${basename(source)}\`: ${label}`, inSeconds(ours), inSeconds(duckdb), against(duckdb, ours)]);
  }
  const notRaced = `Not raced, since neither ../shared/data nor BENCH_REAL_FILES holds them: ${[...absent].join(', ')}.`;
  return [
    rows.length > 0 && table(['Work, with the rows repeated', 'seamline', 'DuckDB', 'Against DuckDB'], rows),
    absent.size > 0 && notRaced,
  ]
    .filter(Boolean)
    .join('\n\n');
}

async function repeatRows(source) {
  const text = readFileSync(join(SOURCES, source), 'utf8').replace(/\n$/, '');
  const isCsv = source.endsWith('.csv');
  const head = isCsv ? text.slice(0, text.indexOf('\n') + 1) : '';
  const copies = Math.ceil((SIZE_MIB * MIB) / Buffer.byteLength(text));
  const { file } = await dataset(`${SIZE_MIB}-${basename(source)}`, (path) => {
    writeLines(
      path,
      (_, written) => written >= copies,
      () => text.slice(head.length),
      { head },
    );
    return copies;
  });
  return {
    file,
    copies,
    records: isCsv ? parse(text, { columns: true }) : text.split('\n').map((line) => JSON.parse(line)),
  };
}

/** The right answer, by plain code from one copy of the rows. */
function workOut(records, copies, job, field, argument) {
  if (job === 'distinct') return [...new Set(records.map((record) => keyOf(record, field)))].sort();
  if (job === 'contains') return records.filter((record) => record[field].includes(argument)).length * copies;
  const groups = new Map();
  for (const record of records.filter((each) => each[field] !== '')) {
    const { count = 0, sum = 0 } = groups.get(record[argument]) ?? {};
    groups.set(record[argument], { count: count + copies, sum: sum + Number(record[field]) * copies });
  }
  return tallyGroups(groups.values());
}

/** Which row of a key DuckDB keeps is left open, so only the keys are compared. */
function readKeys(path, field) {
  const keys = parse(readFileSync(path), { columns: true }).map((record) => keyOf(record, field));
  rmSync(path);
  return keys.sort();
}

/** Without the spaces that seamline trims and the apostrophe with which it guards a formula. */
function keyOf(record, field) {
  return JSON.stringify(
    (field ? [record[field]] : Object.values(record)).map((cell) => cell.trim().replace(/^'(?=[-+=@])/, '')),
  );
}

async function raceTypes() {
  const random = randomIntegers();
  const records = Array.from({ length: 10_000 }, (_, id) => ({
    id: String(id * 37),
    placed: new Date(1.6e12 + random(1e8) * 1000).toISOString().replace('.000', ''),
    shop: `shop-${random(40)}`,
    amount: (random(100_000) / 100).toFixed(2),
    share: String(random(1e6) / 999_983),
    paid: String(random(3) > 0),
    note: `order ${random(1e6)} of the customer`,
  }));
  const { file, answer: count } = await dataset(`${SIZE_MIB}-typed.csv`, (path) => {
    let written = 0;
    const nextLine = () => Object.values(records[written++ % records.length]).join();
    writeLines(path, (bytes) => bytes >= SIZE_MIB * MIB, nextLine, { head: `${Object.keys(records[0])}\n` });
    return written;
  });
  const entries = TYPINGS.map(([label, columns], index) =>
    contender(label, 'real-files', 'seamline', 'convert', JSON.stringify(columns), outputPath(`${index}.ndjson`)),
  );
  const readAnswer = (path) => countRightLines(path, records, TYPINGS[Number.parseInt(basename(path), 10)][1]);
  const results = await race({ file, answer: count }, entries, { readAnswer });
  return table(
    ['Typed columns', 'seamline', 'Against none'],
    results.map((result) => [result.label, inSeconds(result), against(results[0], result)]),
  );
}

async function countRightLines(path, records, columns) {
  const expected = records.map((record) => {
    const typed = Object.entries(columns).map(([name, type]) => [name, CONVERTERS[type](record[name])]);
    return JSON.stringify({ ...record, ...Object.fromEntries(typed) });
  });
  let count = 0;
  for await (const line of createInterface({ input: createReadStream(path) }))
    if (line !== expected[count++ % expected.length]) throw new Error(`Line ${count} of ${path} is wrong: ${line}`);
  rmSync(path);
  return count;
}

function inSeconds({ seconds }) {
  return `${seconds.toFixed(2)} s`;
}

function against(other, ours) {
  return `${(other.seconds / ours.seconds).toFixed(2)}×`;
}
