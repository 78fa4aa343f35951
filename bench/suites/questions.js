import { MIB } from '../harness/datasets.js';
import { contender, race } from '../harness/measure.js';
import { accessLog, timings } from '../harness/tables.js';

export async function comparing() {
  const results = await race(await timings('timings.csv', 1024 * MIB), [
    contender('DuckDB', 'peers', 'countSlowInDuckdb'),
    contender('`csv().where({ ms: { gt } }).count()`', 'seamline', 'countSlow'),
  ]);
  return { title: 'Counting the slow requests in 1 GiB of CSV', results };
}

export async function parsing() {
  const results = await race(await accessLog('access.log', 256 * MIB), [
    contender('split2 with a RegExp and a Map', 'peers', 'topPathBySplit2'),
    contender("`parse('access').summarize().top()`", 'seamline', 'topPath'),
  ]);
  return { title: 'The top path of a 256 MiB access log', results };
}
