import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { storedZstd } from '../support/compressed';
import { fileOf, numbered } from '../support/files';
import { runScript } from '../support/runs';

// The long line takes the reader past the first bytes, which are copied in any case.
const LINES = ['long '.repeat(40_000), ...numbered(150)];
const MEASURE_AT_FIRST_RECORD = `
  import { from } from 'seamline';
  const lines = [];
  let heldMib;
  await from(process.argv[1], { workers: 0 }).forEach((line) => {
    if (lines.push(String(line)) > 1) return;
    gc();
    gc();
    heldMib = process.memoryUsage().arrayBuffers / 2 ** 20;
  });
  console.log(JSON.stringify({ lines, heldMib }));
`;

test.each([
  ['zstd frames', storedZstd],
  ['padded gzip members', (bytes) => Buffer.concat([gzipSync(bytes, { level: 0 }), Buffer.alloc(4)])],
])('short %s do not each keep a large buffer', async (_, compress) => {
  const file = fileOf(Buffer.concat(LINES.map((line) => compress(Buffer.from(`${line}\n`)))));
  const { stdout, stderr } = await runScript(MEASURE_AT_FIRST_RECORD, ['--expose-gc'], file);
  expect(stderr).toBe('');
  const { lines, heldMib } = JSON.parse(stdout);
  expect(lines).toEqual(LINES);
  expect(heldMib).toBeLessThan(20);
});
