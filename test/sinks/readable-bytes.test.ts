import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { bytesOfLines, fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, openDescriptors, rejection, until } from '../support/runs';

const EVENTS = joined(numbered(30, (id) => `{"id":${id},"ms":1.50,"note":"a,${id}"}`));

test.each([
  { format: 'csv' },
  { format: 'csv', columns: ['note', 'id'], separator: ';', bom: true, lineEnd: '\r\n' },
  { format: 'ndjson' },
  { format: 'json' },
])('toReadable(%j) gives the bytes that to() writes', async (options) => {
  for (const content of [EVENTS, '']) {
    const written = new PassThrough();
    const [, chunks] = await Promise.all([from(fileOf(content)).ndjson().to(written, options), written.toArray()]);
    for (const cut of CUTS) {
      const readable = from(fileOf(content), cut).ndjson().toReadable(options);
      expect(readable.readableObjectMode).toBe(false);
      expect(Buffer.concat(await readable.toArray())).toEqual(Buffer.concat(chunks));
    }
  }
});

test('those bytes are an input like any other', async () => {
  const body = from(fileOf(EVENTS)).ndjson().take(2).toReadable({ format: 'csv' });
  expect(await from(body).csv().select(['ms']).toArray()).toEqual([{ ms: '1.50' }, { ms: '1.50' }]);
});

test('the bytes before a bad record come before its error, however they are read', async () => {
  const open = () => from(fileOf('{"a":1}\noops\n')).ndjson().toReadable({ format: 'ndjson' });
  const chunks = [];
  const error = await rejection(open().forEach((chunk) => void chunks.push(chunk)));
  expect([chunks.join(''), error.code, error.line]).toEqual(['{"a":1}\n', 'ERR_INVALID_JSON', 2]);
  const inFives = open().on('readable', () => {
    while (inFives.read(5));
  });
  expect(await once(inFives, 'error')).toMatchObject([{ line: 2 }]);
});

test('it reads no further than its consumer, and closes everything when it is destroyed', async () => {
  const file = fileOf(bytesOfLines('first', 400_000, (number) => `line ${number} of a long file`));
  const before = openDescriptors();
  let seen = 0;
  const readable = from(file, { workers: 0 })
    .filter(() => ++seen)
    .toReadable({ format: 'text' });
  await once(readable, 'readable');
  await sleep(100);
  expect(seen).toBeLessThan(100_000);
  await once(readable.destroy(), 'close');
  await until(() => openDescriptors() <= before);
});

test('a checkpoint is refused, since nothing says when the bytes have arrived', async () => {
  const readable = from(fileOf('a\n'), { checkpoint: scratch().path('c') }).toReadable({ format: 'text' });
  await expect(text(readable)).rejects.toThrow('checkpoint cannot be used with toReadable()');
});

test("a line that would be PostgreSQL's end marker is quoted, by the kernel and by the plain writer", async () => {
  const write = (rows, options) => text(rows.toReadable({ format: 'csv', ...options }));
  const rows = from(fileOf(joined(['a', '\\.', '\\.x', 'b'].map((v) => JSON.stringify({ v, w: v }))))).ndjson();
  for (const single of [rows.select(['v']), rows.map(({ v }) => ({ v }))])
    expect(await write(single)).toBe('v\na\n"\\."\n\\.x\nb\n');
  expect(await write(rows)).toContain('\n\\.,\\.\n');
  expect(await write(rows.take(1).map(() => ({ '\\.': 1 })))).toBe('"\\."\n1\n');
  expect(
    await write(
      rows.take(1).map(() => ['\\', '']),
      { separator: '.' },
    ),
  ).toBe('"\\".\n');
});
