import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf } from '../support/files';
import { rejection } from '../support/runs';

const arrayOf = (bytes) => `[{"a":"${'x'.repeat(bytes - 10)}"}]`;
const SIZES = [100, 65_535, 65_536, 65_539, 65_540, 262_159, 300_000];

function* sourcesOf(text) {
  const bytes = Buffer.from(text);
  yield from(fileOf(bytes));
  yield from(fileOf(bytes), { chunkSize: 50_000, workers: 2 });
  yield from(fileOf(gzipSync(bytes)));
  yield from(fileOf(Buffer.from(`\ufeff${text}`, 'utf16le')));
  yield from(Readable.from([bytes.subarray(0, 70_000), bytes.subarray(70_000)], { objectMode: false }));
}

test.each(SIZES)('an array of %i bytes is the first record, where another line follows', async (size) => {
  for (const lines of sourcesOf(`${arrayOf(size)}\n\n[{"a":2}]\n`))
    expect(await lines.ndjson().toArray()).toEqual([JSON.parse(arrayOf(size)), [{ a: 2 }]]);
});

test.each(SIZES)('an array of %i bytes that is the whole input is refused', async (size) => {
  for (const end of ['', '\r\n \n'])
    for (const lines of sourcesOf(arrayOf(size) + end))
      expect((await rejection(lines.ndjson().count())).message).toMatch(/JSON array.*json\(\)/);
});

test('a second record counts after any delimiter', async () => {
  const records = from(Buffer.from('[{"a":1}]|[{"a":2}]|'), { delimiter: '|' }).ndjson();
  expect(await records.toArray()).toEqual([[{ a: 1 }], [{ a: 2 }]]);
});

test('the command reads such a file too', async () => {
  const content = `${arrayOf(100_000)}\n[{"a":2}]\n`;
  const { code, stdout } = await startCli(['cat', fileOf(content, 'in.ndjson'), '--to', 'ndjson']).exited;
  expect([code, stdout]).toEqual([0, content]);
});
