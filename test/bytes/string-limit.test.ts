import { constants } from 'node:buffer';
import { appendFileSync } from 'node:fs';
import { from, processFile } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';

test('a record that is too long for a string is a bad record at its line', { timeout: 180_000 }, async () => {
  const file = fileOf('1\n"');
  appendFileSync(file, Buffer.alloc(constants.MAX_STRING_LENGTH, 'x'));
  appendFileSync(file, '"\n3\n');
  const runs = [
    (options) => from(file, options).text().count(),
    (options) => from(file, options).ndjson().count(),
    (options) => from(file, options).json().count(),
    (options) => from(file, options).csv({ header: false }).count(),
    (options) =>
      from(file, options)
        .parse(/(?<digit>\d)/)
        .count(),
    (options) => from(file, options).matches(/[13]/).count(),
    (options) =>
      from(file, { ...options, encoding: 'latin1' })
        .text()
        .count(),
    (options) =>
      from(file, { ...options, recordStart: /^./ })
        .text()
        .count(),
    async (options) => {
      const target = scratch().path('out.json');
      await from(file, options).toFile(target, { format: 'json' });
      return from(target).json().count();
    },
    async (options) => {
      const texts = [];
      await processFile(file, { onLine: (line) => void texts.push(line.text) }, options);
      return texts.length;
    },
  ];
  for (const run of runs) {
    const errors = [];
    const count = await run({ maxRecordBytes: 2 ** 30, onError: ({ code, line }) => errors.push([code, line]) });
    expect([count, errors], String(run)).toEqual([2, [['ERR_RECORD_TOO_LONG', 2]]]);
  }
});
