import { readFileSync } from 'node:fs';
import { brotliDecompressSync, createBrotliCompress } from 'node:zlib';
import { parse } from 'csv-parse';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, outcome } from '../support/runs';

test('a zlib instance sees the whole stream once, and its bytes are written as they are', async () => {
  const directory = scratch();
  const text = joined(numbered(30));
  for (const cut of CUTS) {
    await from(directory.write('in.log', text), cut).through(createBrotliCompress()).toFile(directory.path('out.br'));
    expect(`${brotliDecompressSync(readFileSync(directory.path('out.br')))}`).toBe(text);
  }
});

test('a csv-parse instance keeps its header and its open quotes across cuts', async () => {
  const file = fileOf('k,v\n1,"a\nb"\n2,c\n');
  for (const cut of CUTS) {
    const rows = from(file, cut).through(parse({ columns: true }));
    expect(await rows.select(['v']).toArray()).toEqual([{ v: 'a\nb' }, { v: 'c' }]);
  }
});

test('an instance that fails ends the run whatever onError says', async () => {
  const { error } = await outcome(from(fileOf('k,v\n1,2\n3\n'), { onError: 'skip' }).through(parse()));
  expect(error).toMatchObject({ code: 'ERR_STAGE', cause: { code: 'CSV_RECORD_INCONSISTENT_FIELDS_LENGTH' } });
});
