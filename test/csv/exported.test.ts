import { Readable } from 'node:stream';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import cases from '../fixtures/cases-exported-csv.json';
import { applyStage } from '../fixtures/jobs/jobs.js';
import { fileOf } from '../support/files';
import { outcome } from '../support/runs';

// The expected values are model-labelled.
test.each(cases)('$name, at every cut', async ({ input, stageOptions, records, first, error, warns }) => {
  const bytes = Buffer.from(input, 'latin1');
  const file = fileOf(bytes);
  const check = async (source, cut) => {
    const warnings = [];
    const lines = from(source, { ...cut, onWarning: (text) => warnings.push(text) });
    const result = await outcome(lines.apply(applyStage, { stage: 'csv', options: stageOptions }));
    const delivered = JSON.parse(JSON.stringify(result.records));
    const label = JSON.stringify(cut);
    if (first) return expect(delivered[0], label).toEqual(first);
    if (records) expect(delivered, label).toEqual(records);
    const { mentions, ...properties } = error ?? {};
    expect(result.error, label).toEqual(
      error && expect.objectContaining({ ...properties, message: expect.stringContaining(mentions) }),
    );
    expect(warnings, label).toEqual(warns ? expect.arrayContaining([expect.stringContaining(warns)]) : []);
  };
  for (let chunkSize = 4; chunkSize <= bytes.length + 4; chunkSize += 4)
    for (const readSize of [1, 7, undefined]) await check(file, { chunkSize, readSize, workers: 0 });
  await check(file, { chunkSize: 4, workers: 2 });
  await check(Readable.from([...bytes].map((byte) => Buffer.of(byte))), { chunkSize: 8, workers: 0 });
});
