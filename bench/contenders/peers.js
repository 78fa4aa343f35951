import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { countInPipeline, ERROR_INITIAL, LEVEL_INDEX } from './count-in-pipeline.js';

const loadSplit = async () => (await import('split2')).default;

async function countErrors(lines, event, end) {
  let count = 0;
  lines.on(event, (line) => {
    if (line.includes('ERROR')) count++;
  });
  await once(lines, end);
  return count;
}

export async function split2(file, encoding) {
  const source = createReadStream(file, { encoding });
  return countErrors(source.pipe((await loadSplit())()), 'data', 'end');
}

export async function readline(file) {
  const { createInterface } = await import('node:readline');
  return countErrors(createInterface({ input: createReadStream(file), crlfDelay: Infinity }), 'line', 'close');
}

export async function matchBySplit2(file, source) {
  const pattern = new RegExp(source);
  let count = 0;
  const lines = createReadStream(file).pipe((await loadSplit())());
  lines.on('data', (line) => {
    if (pattern.test(line)) count++;
  });
  await once(lines, 'end');
  return count;
}

export async function iterateReadline(file) {
  const { createInterface } = await import('node:readline');
  let count = 0;
  for await (const line of createInterface({ input: createReadStream(file), crlfDelay: Infinity }))
    if (line.includes('ERROR')) count++;
  return count;
}

export async function pipeSplit2(file) {
  return countInPipeline(file, (await loadSplit())(), (line) => line.includes('ERROR'));
}

export async function peekSplit2(file) {
  return countInPipeline(file, (await loadSplit())(), (line) => line.charCodeAt(LEVEL_INDEX) === ERROR_INITIAL);
}

export async function gunzip(file) {
  const { createGunzip } = await import('node:zlib');
  return countErrors(
    createReadStream(file)
      .pipe(createGunzip())
      .pipe((await loadSplit())()),
    'data',
    'end',
  );
}

/** The work is done in split2's own mapper, which spares it a stream. */
export async function reshape(file, target) {
  const slim = (line) => {
    const event = JSON.parse(line);
    return event.level === 'DEBUG'
      ? undefined
      : `${JSON.stringify({ id: event.id, user: event.user.name, ms: event.ms })}\n`;
  };
  await pipeline(createReadStream(file), (await loadSplit())(slim), createWriteStream(target));
  return target;
}

/** Takes rows as arrays, the fastest form of each parser. */
function paidOrders() {
  let count = 0;
  let sum = 0;
  return {
    add(row) {
      if (row[4] !== 'paid') return;
      count++;
      sum += Number(row[5]);
    },
    result: () => ({ count, cents: Math.round(sum * 100) }),
  };
}

export async function udsv(file) {
  const { inferSchema, initParser } = await import('udsv');
  const { add, result } = paidOrders();
  let parser;
  for await (const text of createReadStream(file, 'utf8')) {
    parser ??= initParser(inferSchema(text, { encl: '"' }));
    parser.chunk(text, parser.stringArrs, (row) => {
      add(row);
      return true;
    });
  }
  parser.end();
  return result();
}

export async function papaparse(file) {
  const { default: Papa } = await import('papaparse');
  const { add, result } = paidOrders();
  await new Promise((complete, error) =>
    Papa.parse(createReadStream(file, 'utf8'), { chunk: ({ data }) => data.forEach(add), complete, error }),
  );
  return result();
}

export async function csvParse(file) {
  const { parse } = await import('csv-parse');
  const { add, result } = paidOrders();
  await once(createReadStream(file).pipe(parse()).on('data', add), 'end');
  return result();
}

async function askDuckDb(sql, file) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  const [row] = (await connection.runAndReadAll(sql, [file])).getRowObjects();
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, Math.round(Number(value))]));
}

export function duckdbOrders(file) {
  return askDuckDb(
    `select count(*) as count, sum(amount) * 100 as cents from read_csv($1, quote = '"') where status = 'paid'`,
    file,
  );
}

export function duckdbStations(file) {
  const rows = `read_csv($1, header = false, delim = ';', columns = { station: 'varchar', t: 'double' })`;
  const groups = `select count(*) as n, sum(t) as total, max(t) - min(t) as spread from ${rows} group by station`;
  return askDuckDb(
    `select count(*) as stations, sum(n) as rows, sum(total) * 10 as sum, sum(spread) * 10 as spread from (${groups})`,
    file,
  );
}

export async function streamJson(file) {
  const { default: StreamArray } = await import('stream-json/streamers/StreamArray.js');
  const elements = createReadStream(file).pipe(StreamArray.withParser({ streamValues: false }));
  let count = 0;
  elements.on('data', ({ value }) => {
    if (value.level === 'WARN') count++;
  });
  await once(elements, 'end');
  return count;
}

export async function countSlowInDuckdb(file) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  return Number(
    (await connection.runAndReadAll(`select count(*) from read_csv('${file}') where ms > 4000`)).getRows()[0][0],
  );
}

const REQUEST = /^\S+ \S+ \S+ \[[^\]]+\] "\S+ (\S+)/;

/** Its RegExp stops at the path, and so checks less of each line than `parse` does. */
export async function topPathBySplit2(file) {
  const hits = new Map();
  const count = (line) => {
    const [, path] = REQUEST.exec(line);
    hits.set(path, (hits.get(path) ?? 0) + 1);
  };
  await pipeline(createReadStream(file), (await loadSplit())().on('data', count));
  return [...hits].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
}
