import { createReadStream } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** A line of the log has its level here, and only ERROR begins with this letter. */
export const LEVEL_INDEX = '2026-01-01T10:10:10Z '.length;
export const ERROR_INITIAL = 'E'.charCodeAt(0);

/** Counts the lines that pass a test, which takes the type that the splitter gives. */
export async function countInPipeline(file, splitter, isError) {
  let count = 0;
  const write = (line, _, done) => {
    if (isError(line)) count++;
    done();
  };
  await pipeline(createReadStream(file), splitter, new Writable({ objectMode: true, write }));
  return count;
}
