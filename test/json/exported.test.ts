import { from } from 'seamline';
import { expect, test } from 'vitest';
import cases from '../fixtures/cases-exported-json.json';
import { applyStage } from '../fixtures/jobs/jobs.js';
import { fileOf } from '../support/files';
import { outcome } from '../support/runs';

// The expected values are model-labelled.
test.each(cases)('$name, at every cut', async ({ input, options, stage, stageOptions, records, error }) => {
  const file = fileOf(input);
  const recordEnd = options && new RegExp(options.recordEnd);
  const check = async (cut) => {
    const result = await outcome(from(file, { ...cut, recordEnd }).apply(applyStage, { stage, options: stageOptions }));
    const label = JSON.stringify(cut);
    expect(JSON.parse(JSON.stringify(result.records)), label).toEqual(records);
    const { mentions = '', ...properties } = error ?? {};
    expect(result.error, label).toEqual(
      error && expect.objectContaining({ ...properties, message: expect.stringContaining(mentions) }),
    );
  };
  for (let chunkSize = 1; chunkSize <= input.length + 1; chunkSize++)
    for (const readSize of [1, 7, undefined]) await check({ chunkSize, readSize, workers: 0 });
  await check({ chunkSize: 4, workers: 2 });
});

test('a path that leads to something other than an array is told from one that is absent', async () => {
  const count = (at) => from(fileOf('{"rows":null}')).json({ at }).count();
  await expect(count('rows')).rejects.toThrow('no array at "rows", but another kind of value.');
  await expect(count('items')).rejects.toThrow('no array at "items". It has "rows".');
});
