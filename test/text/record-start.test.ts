import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';
import { CUTS, outcome, propertyOptions } from '../support/runs';

test('records and their lines are those of a plain loop, in any encoding and at any cut', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom('E1', 'Eé long enough to span ranges', '\tat E', '', 'x'), {
      minLength: 1,
      maxLength: 15,
    }),
    fc.constantFrom(/^E/, /^E/g, /E/y, /^\S/, /^$/, /1$/),
    fc.record({
      lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
      encoding: fc.constantFrom('utf-8', 'utf-16le', 'latin1'),
      isGzip: fc.boolean(),
      times: fc.constantFrom(1, 1, 200),
    }),
    fc.record({
      chunkSize: fc.integer({ min: 4, max: 40 }),
      readSize: fc.integer({ min: 1, max: 40 }),
      workers: fc.constantFrom(0, 2),
    }),
    async (unit, recordStart, { lineEnd, encoding, isGzip, times }, { chunkSize, readSize, workers }) => {
      const lines = Array(times).fill(unit).flat();
      const expected = [];
      for (const [index, line] of lines.entries()) {
        if (index === 0 || line.search(recordStart) >= 0) expected.push([index + 1, line]);
        else expected.at(-1)[1] += `\n${line}`;
      }
      const bytes = iconv.encode(lines.join(lineEnd) + lineEnd, encoding);
      const file = directory.write('app.log', isGzip ? gzipSync(bytes) : bytes);
      const options = { chunkSize: chunkSize * times, readSize: readSize * times, workers, encoding, recordStart };
      const records = await from(file, options).text().located().toArray();
      expect(records.map(({ line, value }) => [line, value])).toEqual(expected);
    },
  );
  await fc.assert(property, propertyOptions(30));
});

test('a search finds the whole trace by any of its lines', async () => {
  const file = fileOf('E1\n at a\nE2\n at b\n at c\nE3\n');
  for (const cut of CUTS) {
    const traces = from(file, { ...cut, recordStart: /^E/ });
    expect(await traces.contains('at b').text().toArray()).toEqual(['E2\n at b\n at c']);
    expect(await traces.count()).toBe(3);
  }
});

test('a trace past the limit is one bad record, and the message points at recordStart', async () => {
  const file = fileOf(`E1\nE2\n${' at x\n'.repeat(20)}E3\n`);
  for (const cut of CUTS) {
    const errors = [];
    const traces = from(file, {
      ...cut,
      recordStart: /^E/,
      maxRecordBytes: 20,
      onError: (error) => errors.push(error),
    });
    expect(await outcome(traces.text())).toEqual({ records: ['E1', 'E3'] });
    expect(errors).toMatchObject([
      { code: 'ERR_RECORD_TOO_LONG', line: 2, message: expect.stringMatching('recordStart') },
    ]);
  }
});
