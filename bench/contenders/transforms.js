import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { pipeline, Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

const loadSeamline = () => import('../../dist/index.js');

/** The one Transform of every contender. Its needle has the type that the splitter gives. `verb` is `keep` or `drop`. */
export function filterBy(needle, verb) {
  const keeps = verb === 'keep';
  return new Transform({
    objectMode: true,
    transform: (line, _, done) => done(null, line.includes(needle) === keeps ? line : undefined),
  });
}

export async function split2(file, verb) {
  const { default: split } = await import('split2');
  return countChunks(pipeline(createReadStream(file), split(), filterBy('ERROR', verb), () => {}));
}

export async function byHand(file, verb, kib) {
  const { inspect, merge, splitLines } = await loadSeamline();
  const { encoding, delimiter, ranges } = await inspect(file);
  const openRange = ({ start, end }) =>
    pipeline(
      createReadStream(file, { start, end: end - 1, highWaterMark: kib * 1024 }),
      splitLines({ encoding, delimiter, offset: start }),
      filterBy(Buffer.from('ERROR'), verb),
      () => {},
    );
  return countChunks(merge(ranges.map((range) => () => openRange(range))));
}

export async function inJob(file, verb, name) {
  const [{ from }, jobs] = await Promise.all([loadSeamline(), import('./transform-jobs.js')]);
  return from(file).apply(jobs[name], verb).count();
}

export async function callInPool(_file, count, slots) {
  const results = [];
  let next = 0;
  const work = async () => {
    for (let number = next++; number < Number(count); number = next++) results[number] = await call(number);
  };
  await Promise.all(Array.from({ length: Number(slots) }, work));
  return results;
}

export async function callInMap(_file, count, slots) {
  const { fromValues } = await loadSeamline();
  return fromValues(Array(Number(count)).keys())
    .map(call, { concurrency: Number(slots) })
    .toArray();
}

/** One call in a hundred is slow. */
function call(number) {
  return sleep(number % 100 === 37 ? 500 : 20, number * 2);
}

async function countChunks(stream) {
  let count = 0;
  await once(
    stream.on('data', () => count++),
    'end',
  );
  return count;
}
