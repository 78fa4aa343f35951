import { writeFileSync } from 'node:fs';
import { dataset, log, MIB, randomIntegers, writeLines } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { outputPath } from '../harness/outputs.js';
import { table } from '../harness/report.js';

const MB = 1_000_000;
const WIDE_ROWS = 50;
const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function repeating(name, text, bytes, answer, head = '') {
  return dataset(`cliff-${name}-${bytes}`, (file) => {
    writeFileSync(file, head + text.repeat(bytes / text.length));
    return null;
  }).then(({ file }) => ({ file, answer }));
}

function hundredColumns(rows, isSparse) {
  return dataset(`cliff-${isSparse ? 'sparse' : 'full'}-${rows}.csv`, (file) => {
    const random = randomIntegers();
    const nextLine = () => `1,${numbered(99, () => (isSparse && random(4) ? '' : random(100)))}`;
    writeLines(file, (_, lines) => lines >= rows, nextLine, { head: `${numbered(100, (column) => `c${column}`)}\n` });
    return rows;
  });
}

/** Each key twice. */
function keyed(keys) {
  return dataset(`cliff-keys-${keys}.csv`, (file) => {
    writeLines(
      file,
      (_, lines) => lines >= keys * 2,
      (line) => `key${(line * 7919) % keys},${line % 97}.5`,
      { head: 'key,n\n' },
    );
    return keys;
  });
}

function wide(kind, columns, nameOf) {
  return dataset(`cliff-${kind}-${columns}.csv`, (file) => {
    writeFileSync(
      file,
      `${numbered(columns, nameOf)}\n${`${numbered(columns, (column) => column % 10)}\n`.repeat(WIDE_ROWS)}`,
    );
    return WIDE_ROWS + 1;
  });
}

/** Each is a label, a size, and what to run at a size: the file, the contender and its arguments. */
const CLIFFS = [
  ['100 full columns, rows', 100_000, async (rows) => [await hundredColumns(rows, false), 'sumFirstColumn']],
  [
    '100 columns, three cells in four empty, rows',
    100_000,
    async (rows) => [await hundredColumns(rows, true), 'sumFirstColumn'],
  ],
  ...[
    ['`csv`', 'countCsv', () => 0],
    ['`ndjson`', 'countNdjson', () => 0],
    ['`contains` with `invert`', 'countInverted', (bytes) => bytes],
    ['`recordStart`', 'countRecords', () => 1],
  ].flatMap(([label, way, blankAnswer]) => [
    [
      `Blank lines through ${label}, bytes`,
      MB,
      async (bytes) => [await repeating('blank', '\n', bytes, blankAnswer(bytes)), way],
    ],
    [
      `Lines of \`1\` through ${label}, bytes`,
      MB,
      async (bytes) => [await repeating('ones', '1\n', bytes, bytes / 2), way],
    ],
  ]),
  [
    'One row of commas, refused',
    5 * MB,
    async (bytes) => [await repeating('commas', ',', bytes, 'ERR_INVALID_CSV'), 'refuseCsv'],
  ],
  [
    'A second row of commas, refused',
    5 * MB,
    async (bytes) => [await repeating('later-commas', ',', bytes, 'ERR_INVALID_CSV', 'a,b\n1,2\n'), 'refuseCsv'],
  ],
  ...[3, 300].map((size) => [
    '`where` on 2 M rows, values in the list',
    size,
    async (count) => [{ ...(await keyed(1e6)), answer: 6 }, 'whereIn', count],
  ]),
  [
    '`contains` on 256 MiB, needles',
    1000,
    async (count) => [await log('quarter.log', 256 * MIB), 'containsAny', count],
  ],
  [
    'Columns named by numbers',
    1000,
    async (count) => [
      await wide('numbers', count, (column) => (column ? count - column : 'id')),
      'copyWide',
      outputPath('wide.csv'),
    ],
  ],
  [
    'Columns named alike',
    1000,
    async (count) => [await wide('alike', count, () => 'x'), 'copyWide', outputPath('wide.csv')],
  ],
  [
    'Columns typed',
    1000,
    async (count) => [await wide('typed', count, (column) => `c${column}`), 'copyWide', outputPath('wide.csv'), count],
  ],
  ['`stats` by keys', 100_000, async (count) => [await keyed(count), 'countKeys']],
];

export async function cliffs() {
  const rows = [];
  for (const [label, size, prepare] of CLIFFS) {
    const cells = [];
    for (const scaled of [size, size * 10]) {
      const [data, way, ...args] = await prepare(scaled);
      const [{ seconds, rssMib }] = await race(data, [contender(label, 'cliffs', way, ...args.map(String))], {
        rounds: 3,
      });
      cells.push(`${seconds.toFixed(2)} s, ${rssMib.toFixed(0)} MiB`);
    }
    rows.push([label, size.toLocaleString('en-US'), ...cells]);
  }
  return {
    title: 'Awkward inputs, at one size and at ten times it',
    text: table(['Input', 'Size', 'At that size', 'At ten times'], rows),
  };
}
