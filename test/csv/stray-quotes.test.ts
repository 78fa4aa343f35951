import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { propertyOptions } from '../support/runs';

const STRAY = '5000,"oops,x';
const table = (changes) => joined(['id,a,b', ...numbered(100_000, (id) => changes[id] ?? `${id},a,b`)]);
const BIG_CUTS = [{}, { chunkSize: 30_000, workers: 2 }, { chunkSize: 4096, readSize: 1000, workers: 0 }];

async function tally(input, options) {
  const errors = [];
  const onError = ({ code, line, record }) => errors.push([code, line, `${record}`]);
  const count = await from(input, { ...options, onError })
    .csv()
    .count();
  return { count, errors };
}

test.each([
  ['to the end of the file', { 5001: STRAY }, {}, 'ERR_INVALID_CSV'],
  ['up to a field that is quoted well', { 5001: STRAY, 9000: '9000,"a\nb",c' }, {}, 'ERR_INVALID_CSV'],
  ['up to a padded field', { 5001: STRAY, 9000: '9000," a",c' }, {}, 'ERR_INVALID_CSV'],
  ['past maxRecordBytes', { 5001: STRAY }, { maxRecordBytes: 100_000 }, 'ERR_RECORD_TOO_LONG'],
])('a quote that stays open %s costs one line', async (_, changes, options, code) => {
  const text = table(changes);
  const expected = { count: 99_999, errors: [[code, 5002, STRAY]] };
  for (const cut of BIG_CUTS) expect(await tally(fileOf(text), { ...cut, ...options })).toEqual(expected);
  expect(await tally(fileOf(gzipSync(text)), options)).toEqual(expected);
  expect(await tally(Readable.from([text]), options)).toEqual(expected);
});

test('two stray quotes do not pair up, and one in the first rows does not mislead the sniffing', async () => {
  const { count, errors } = await tally(fileOf(table({ 1: STRAY, 70000: STRAY }).replaceAll(',', ';')), {});
  expect([count, errors.map(([, line]) => line)]).toEqual([99_998, [2, 70_001]]);
});

test('skipping a row of many lines, which a stray quote may have joined, is not silent', async () => {
  const warnings = [];
  const options = { onError: 'skip', onWarning: (message) => warnings.push(message) };
  const rows = from(fileOf('a,b,c\n1,"x,y\n2,x,y\n3,x,5"\n4,x,y\n'), options).csv({ separator: ',' });
  expect(await rows.count()).toBe(1);
  expect(warnings).toEqual([expect.stringMatching(/:2: .*3 lines/)]);
});

test('nor is taking the lines of a field that is over the limit for rows', async () => {
  const warnings = [];
  const options = { onError: 'skip', maxRecordBytes: 100, onWarning: (message) => warnings.push(message) };
  await from(fileOf(`id,note\n1,"start\n${'7,inner\n'.repeat(50)}end"\n`), options)
    .csv()
    .count();
  expect(warnings).toEqual([expect.stringMatching(/:2: .*taken for rows: raise maxRecordBytes/)]);
});

/** The offsets at which rows start, by the rule as the manual states it. */
function rowStarts(text, limit) {
  const starts = [];
  for (let index = 0; index < text.length; ) {
    starts.push(index);
    for (let isOver = false; !isOver; ) {
      const rest = text.slice(index);
      const quoted = /^ *"(?:[^"]|"")*(?:"(?!") *|$)/.exec(rest)?.[0] ?? '';
      const firstLine = /^[^\r\n]*(?:\r\n?|\n)/.exec(quoted)?.[0];
      const isClosed = quoted.split('"').length % 2 === 1 && /^($|[,\r\n])/.test(rest.slice(quoted.length));
      const following = /^(\r$|$)/.test(rest.slice(quoted.length)) ? 0 : 1;
      if (firstLine && (!isClosed || quoted.length + following - firstLine.length > limit + 1)) {
        index += firstLine.length;
        break;
      }
      const [field, end] = /^[^,\r\n]*(,|\r\n?|\n|$)/.exec(rest.slice(quoted.length));
      index += quoted.length + field.length;
      isOver = end !== ',';
    }
  }
  return starts;
}

test('rows start where the stated rule says, at any cut and in a wide encoding', async () => {
  const directory = scratch();
  const parts = fc.constantFrom('a', 'bbbbbbb', ',', ',"', '"', '",', '"\n', '\n', '\n', '\r\n', '\r', ' ');
  const property = fc.asyncProperty(
    fc.array(parts, { maxLength: 40, size: 'max' }),
    fc.constantFrom(1, 1, 200),
    fc.integer({ min: 4, max: 40 }),
    fc.constantFrom(1e6, 1e6, 20),
    fc.constantFrom(1, 1, 2),
    async (soup, times, size, limit, width) => {
      const text = `z,z\n${soup.join('').repeat(times)}`;
      const encoding = width === 1 ? 'utf-8' : 'utf-16le';
      const file = directory.write('soup.csv', iconv.encode(text, encoding));
      const starts = [];
      const note = ({ offset }) => starts.push(offset / width);
      const cut = { chunkSize: size * times, readSize: 1 + (size % 7) * times, workers: 0 };
      await from(file, { ...cut, encoding, maxRecordBytes: limit * width, onError: note })
        .csv({ header: false, separator: ',' })
        .located()
        .forEach(note);
      const isBlank = (start) => /^[ ,]*([\r\n]|$)/.test(text.slice(start, start + 400));
      expect(starts.filter((start) => !isBlank(start))).toEqual(
        rowStarts(text, limit).filter((start) => !isBlank(start)),
      );
    },
  );
  await fc.assert(property, propertyOptions(60));
});
