// Loading the job leaves module hooks in the process for good, so vitest.config.js starts this file last.
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { typed } from '../fixtures/jobs/typed.js';
import { fileOf } from '../support/files.js';

test('a TypeScript job runs on a worker under vitest', async () => {
  const [entry] = await from(fileOf('a\n'), { workers: 1 }).apply(typed, '!').toArray();
  expect([entry.text, entry.level, entry.threadId > 0]).toEqual(['a!', 2, true]);
});
