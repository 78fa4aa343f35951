import { Readable } from 'node:stream';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import cases from '../fixtures/cases.json';
import { applyStage } from '../fixtures/jobs/jobs.js';
import { fileOf } from '../support/files';
import { outcome } from '../support/runs';

// The expected values in cases.json are model-labelled.
test.each(cases)('$name, at every cut', async ({ input, stage, options = {}, stageOptions, records, error }) => {
  const bytes = Buffer.from(input, 'latin1');
  const file = fileOf(bytes);
  const given = { ...options, onWarning() {}, recordStart: options.recordStart && new RegExp(options.recordStart) };
  const check = async (pipeline, cut) => {
    const result = await outcome(pipeline);
    expect(result.records, JSON.stringify(cut)).toEqual(records);
    expect(result.error, JSON.stringify(cut)).toEqual(error && expect.objectContaining(error));
  };
  for (let chunkSize = 4; chunkSize <= bytes.length + 4; chunkSize += 4) {
    for (const readSize of [1, 2, 3, 7, undefined]) {
      const cut = { chunkSize, readSize };
      await check(from(file, { ...given, ...cut })[stage](stageOptions), cut);
      // The job's module is loaded once, so the pool's threads serve every cut.
      if (!error && !options.onError && readSize !== 3) continue;
      await check(
        from(file, { ...given, ...cut, workers: error ? 0 : 2 }).apply(applyStage, { stage, options: stageOptions }),
        cut,
      );
    }
    const trickle = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
    await check(from(trickle, { ...given, chunkSize })[stage](stageOptions), { chunkSize, source: 'stream' });
  }
  await check(
    from(file, { ...given, chunkSize: 4, workers: 2 }).apply(applyStage, { stage, options: stageOptions }),
    'workers',
  );
});
