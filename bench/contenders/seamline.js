import { Transform } from 'node:stream';
import { from, processFile, splitLines } from '../../dist/index.js';

const options = JSON.parse(process.env.BENCH_OPTIONS ?? '{}');

export function contains(file) {
  return from(file, options).contains('ERROR').count();
}

export function matches(file, source) {
  return from(file, options).matches(new RegExp(source)).count();
}

export function parseSome(file, source) {
  return from(file, { ...options, onError: 'skip' })
    .parse(new RegExp(source))
    .count();
}

export async function iterate(file) {
  let count = 0;
  for await (const line of from(file, options).text()) if (line.includes('ERROR')) count++;
  return count;
}

export async function pipeLines(file) {
  const { countInPipeline } = await import('./count-in-pipeline.js');
  const needle = Buffer.from('ERROR');
  return countInPipeline(file, splitLines(), (line) => line.includes(needle));
}

export async function peekLines(file) {
  const { countInPipeline, ERROR_INITIAL, LEVEL_INDEX } = await import('./count-in-pipeline.js');
  return countInPipeline(file, splitLines(), (line) => line[LEVEL_INDEX] === ERROR_INITIAL);
}

export async function scanner(file) {
  let count = 0;
  const onLine = (line) => {
    if (line.includes('ERROR')) count++;
  };
  await processFile(file, { onLine }, options);
  return count;
}

export async function job(file) {
  const { errorLines } = await import('./jobs.js');
  return from(file, options).apply(errorLines).count();
}

export async function forEach(file) {
  let count = 0;
  await from(file, options)
    .text()
    .forEach((line) => {
      if (line.includes('ERROR')) count++;
    });
  return count;
}

export function transform(file) {
  const needle = Buffer.from('ERROR');
  const keepErrors = () =>
    new Transform({
      objectMode: true,
      transform: (line, _, done) => done(null, line.includes(needle) ? line : undefined),
    });
  return from(file, options).through(keepErrors).count();
}

export async function reshape(file, target, more = '{}') {
  const { slim } = await import('./jobs.js');
  await from(file, { ...options, ...JSON.parse(more) })
    .apply(slim)
    .toFile(target);
  return target;
}

export async function paidOrders(file) {
  const { count, sum } = await from(file, options).csv().where({ status: 'paid' }).stats('amount');
  return { count, cents: Math.round(sum * 100) };
}

export async function stations(file) {
  const rows = from(file, options).csv({ header: ['station', 'temperature'], separator: ';', quote: false });
  const all = [...(await rows.stats('temperature', { by: 'station' })).values()];
  const total = (read) => all.reduce((sum, stats) => sum + Math.round(read(stats)), 0);
  return {
    stations: all.length,
    rows: total((s) => s.count),
    sum: total((s) => s.sum * 10),
    spread: total((s) => (s.max - s.min) * 10),
  };
}

export async function batches(file, more = '{}') {
  let count = 0;
  await from(file, JSON.parse(more))
    .text()
    .toBatches((lines) => {
      for (const line of lines) if (line.includes('ERROR')) count++;
    });
  return count;
}

export function countWarnings(file, stage) {
  return from(file, options)[stage]().where({ level: 'WARN' }).count();
}

export async function countSlow(file) {
  return from(file)
    .csv()
    .where({ ms: { gt: 4000 } })
    .count();
}

export async function topPath(file) {
  const groups = from(file).parse('access').summarize({ hits: 'count' }, { by: 'path' });
  return Object.values((await groups.top(1, 'hits').toArray())[0]);
}
