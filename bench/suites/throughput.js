import { events, gzipped, log, MIB, measurements, orders, serviceLog } from '../harness/datasets.js';
import { CLI, contender, program, race, settings } from '../harness/measure.js';
import { hashOutput, outputPath } from '../harness/outputs.js';

/** For races in which the machine's noise is as large as the gap. */
const CLOSE_RACE = { rounds: 9 };

export const mainLog = () => log('app.log', 1024 * MIB);
export const quarterLog = () => log('quarter.log', 256 * MIB);
export const eventFile = () => events(256 * MIB);
export const orderFile = () => orders('orders.csv', 256 * MIB, { quotedShare: 0.05 });
/** Which of the two is faster depends on how quickly the machine maps a file. */
export const ripgreps = [
  program('`rg --no-mmap`', 'rg', '--no-mmap', '--count', 'ERROR'),
  program('`rg --mmap`', 'rg', '--mmap', '--count', 'ERROR'),
];

export async function counting() {
  const results = await race(await mainLog(), [
    contender('split2', 'peers', 'split2'),
    contender('`node:readline`', 'peers', 'readline'),
    ...ripgreps,
    contender('`contains().count()`', 'seamline', 'contains'),
    program('`seamline count --contains`', settings.node, CLI, 'count', '--contains', 'ERROR'),
    contender('`processFile`, inline, `line.includes`', 'seamline', 'scanner'),
    contender('a `parallel` job over `text()`', 'seamline', 'job'),
    contender('`text().forEach`, inline', 'seamline', 'forEach'),
    contender("a user's Transform on every line", 'seamline', 'transform'),
  ]);
  return { title: 'Counting the ERROR lines of a 1 GiB log', results };
}

export async function matching() {
  const pattern = String.raw`ERROR svc-1\d id`;
  const results = await race(
    await serviceLog('services.log', 1024 * MIB),
    [
      contender('split2', 'peers', 'matchBySplit2', pattern),
      program('`rg --no-mmap`', 'rg', '--no-mmap', '--count', pattern),
      program('`rg --mmap`', 'rg', '--mmap', '--count', pattern),
      contender('`matches().count()`', 'seamline', 'matches', pattern),
      // The same lines, by a pattern that has no fixed texts, and so has to be run on each candidate.
      contender('the same with `\\b` in front', 'seamline', 'matches', `\\b${pattern}`),
      contender("`parse().count()` with `onError: 'skip'`", 'seamline', 'parseSome', `(?<found>${pattern})`),
    ],
    CLOSE_RACE,
  );
  return { title: `Counting the lines of a 1 GiB log that match \`/${pattern}/\``, results };
}

export async function iterating() {
  const results = await race(
    await mainLog(),
    [
      contender('`for await` over `node:readline`', 'peers', 'iterateReadline'),
      contender('`for await` over `text()`', 'seamline', 'iterate'),
    ],
    CLOSE_RACE,
  );
  return { title: 'Looping over the lines of a 1 GiB log', results };
}

export async function piping() {
  const entries = [contender('split2', 'peers', 'pipeSplit2'), contender('`splitLines()`', 'seamline', 'pipeLines')];
  const results = await race(await mainLog(), entries, CLOSE_RACE);
  return { title: 'Splitting a 1 GiB log in a `pipeline()`, for a sink that calls `includes`', results };
}

/** A search costs more in a Buffer than in a string, so this race is of the splitting alone. */
export async function splitting() {
  const entries = [contender('split2', 'peers', 'peekSplit2'), contender('`splitLines()`', 'seamline', 'peekLines')];
  return {
    title: 'Splitting that log for a sink that looks at one byte',
    results: await race(await mainLog(), entries),
  };
}

export async function ndjson() {
  const target = outputPath('slim.ndjson');
  const entries = [
    contender('split2 with `JSON.parse`', 'peers', 'reshape', target),
    contender('a `parallel` job, `toFile`', 'seamline', 'reshape', target),
  ];
  return {
    title: 'Reshaping 256 MiB of NDJSON',
    results: await race(await eventFile(), entries, { readAnswer: hashOutput }),
  };
}

export async function csv() {
  const results = await race(await orderFile(), [
    contender('uDSV', 'peers', 'udsv'),
    contender('PapaParse', 'peers', 'papaparse'),
    contender('csv-parse', 'peers', 'csvParse'),
    contender('DuckDB', 'peers', 'duckdbOrders'),
    contender('`csv().where().stats()`', 'seamline', 'paidOrders'),
  ]);
  return { title: 'Summing 256 MiB of CSV', results };
}

export async function gzip() {
  const entries = [
    contender('gunzip into split2', 'peers', 'gunzip'),
    contender('`contains().count()`', 'seamline', 'contains'),
  ];
  return {
    title: 'Counting in a gzip log of 256 MiB',
    results: await race(await gzipped('app.log.gz', await quarterLog()), entries),
  };
}

export async function brc() {
  const entries = [
    contender('DuckDB', 'peers', 'duckdbStations'),
    contender('`csv().stats({ by })`', 'seamline', 'stations'),
  ];
  return { title: 'One Billion Row Challenge, 100 M rows', results: await race(await measurements(1e8), entries) };
}
