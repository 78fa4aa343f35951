import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { joined, numbered } from '../support/files';

const LINES = numbered(50_000);
const BYTES = Buffer.from(joined(LINES));

test.each([
  ['a Buffer', BYTES],
  ['a view', new Uint8Array(Buffer.from(`x${BYTES}x`)).subarray(1, -1)],
  ['gzip', gzipSync(BYTES)],
  ['a Blob', new Blob([BYTES])],
  ['a list', [BYTES.subarray(0, 7), new File([BYTES.subarray(7)], 'rest.log'), Buffer.alloc(0)]],
])('%s is content, which can be read again', async (_, content) => {
  const lines = from(content).text();
  expect((await lines.toArray()).join()).toBe(LINES.join());
  expect(await lines.count()).toBe(LINES.length);
});
