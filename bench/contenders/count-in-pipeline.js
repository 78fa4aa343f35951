import { createReadStream } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Counts the lines that hold a needle, which is of the type that the splitter gives. */
export async function countInPipeline(file, splitter, needle) {
  let count = 0;
  const write = (line, _, done) => {
    if (line.includes(needle)) count++;
    done();
  };
  await pipeline(createReadStream(file), splitter, new Writable({ objectMode: true, write }));
  return count;
}
