// Ways to write a compressed copy of a log. Each gives the path that it wrote.
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

export async function seamline(file, output) {
  const { from } = await import('../../dist/index.js');
  await from(file).toFile(output);
  return output;
}

export async function nodeGzip(file, output) {
  const highWaterMark = 1024 * 1024;
  await pipeline(
    createReadStream(file, { highWaterMark }),
    createGzip({ chunkSize: highWaterMark }),
    createWriteStream(output, { highWaterMark }),
  );
  return output;
}
