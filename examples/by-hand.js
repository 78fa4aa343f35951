// The shape of every pipeline, assembled from its parts: ranged sources, a splitter for each, and a merge.
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { inspect, merge, splitLines } from 'seamline';

const [file = 'app.log'] = process.argv.slice(2);
const { encoding, delimiter, ranges } = await inspect(file);

function openRange({ start, end }) {
  // A range is half-open, but the end of createReadStream is inclusive.
  const source = createReadStream(file, { start, end: end - 1 });
  // merge() hears of a failure from the stream that it is given.
  return pipeline(source, splitLines({ encoding, delimiter, offset: start }), () => {});
}

let errors = 0;
for await (const line of merge(
  ranges.map((range) => () => openRange(range)),
  { concurrency: 4 },
)) {
  if (line.includes('ERROR')) errors++;
}
console.log(`${errors} errors in ${ranges.length} ranges`);
