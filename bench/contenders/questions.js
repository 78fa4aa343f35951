import { createReadStream } from 'node:fs';

const REQUEST = /^\S+ \S+ \S+ \[[^\]]+\] "\S+ (\S+)/;

export async function countSlow(file) {
  const { from } = await import('../../dist/index.js');
  return from(file)
    .csv()
    .where({ ms: { gt: 4000 } })
    .count();
}

export async function countSlowInDuckdb(file) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  return Number(
    (await connection.runAndReadAll(`select count(*) from read_csv('${file}') where ms > 4000`)).getRows()[0][0],
  );
}

export async function topPath(file) {
  const { from } = await import('../../dist/index.js');
  const groups = from(file).parse('access').summarize({ hits: 'count' }, { by: 'path' });
  return Object.values((await groups.top(1, 'hits').toArray())[0]);
}

/** Its RegExp stops at the path, and so checks less of each line than `parse` does. */
export async function topPathBySplit2(file) {
  const { pipeline } = await import('node:stream/promises');
  const { default: split } = await import('split2');
  const hits = new Map();
  const count = (line) => {
    const [, path] = REQUEST.exec(line);
    hits.set(path, (hits.get(path) ?? 0) + 1);
  };
  await pipeline(createReadStream(file), split().on('data', count));
  return [...hits].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
}
