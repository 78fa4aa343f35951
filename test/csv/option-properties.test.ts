import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { applyStage } from '../fixtures/jobs/jobs.js';
import { scratch } from '../support/files';
import { propertyOptions } from '../support/runs';

const textOf = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((parts) => parts.join(''));
const times = fc.constantFrom(1, 1, 1, 200);
const cuts = fc.tuple(fc.integer({ min: 4, max: 30 }), fc.integer({ min: 1, max: 30 }));
const cutOf = ([chunkSize, readSize], scale) => ({ chunkSize: chunkSize * scale, readSize: readSize * scale });

test('a table with comments, nulls, escapes and any separator reads back as it was written', async () => {
  const directory = scratch();
  const cells = fc.option(textOf(['a', 'N', '表', ':', '|', '\t', '"', '\\', '\n', '\r\n', ' ', '#', '/'], 4));
  const tables = fc.array(fc.array(cells, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 6 });
  const styles = fc.record({
    separator: fc.constantFrom('\t', '::', ' | ', '~|~', '::|'),
    comment: fc.constantFrom(undefined, '#', '//'),
    lineEnd: fc.constantFrom('\n', '\r\n'),
    isDump: fc.boolean(),
    encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16le', 'shift_jis'),
    workers: fc.constantFrom(0, 0, 2),
  });
  const property = fc.asyncProperty(tables, styles, times, cuts, async (table, style, scale, cut) => {
    const { separator, comment, lineEnd, isDump, encoding, workers } = style;
    const render = (cell) => {
      if (cell === null) return '\\N';
      return isDump ? cell.replace(/\r\n|[^aN表]/g, '\\$&') : `"${cell.replaceAll('"', '""')}"`;
    };
    const remark = comment ? `${comment} it${separator}"is \\${lineEnd}` : '';
    const text = table.map((row) => ['k', ...row.map(render)].join(separator) + lineEnd + remark).join('');
    const file = directory.write('table.csv', iconv.encode(`${remark}${text.repeat(scale)}`, encoding));
    const escapes = isDump ? { quote: false, escape: '\\' } : { quote: '"' };
    const options = { header: ['k', 'a', 'b', 'c'], ragged: true, nulls: ['\\N'], separator, comment, ...escapes };
    const rows = table.map(([a, b = null, c = null]) => ({ k: 'k', a, b, c }));
    const read = from(file, { ...cutOf(cut, scale), encoding, workers }).apply(applyStage, { stage: 'csv', options });
    expect(JSON.stringify(await read.toArray())).toBe(JSON.stringify(Array(scale).fill(rows).flat()));
  });
  await fc.assert(property, propertyOptions(30));
});

test('unquoted cells between long separators are those of String.split', async () => {
  const directory = scratch();
  const lines = fc.array(textOf(['a', ':', ':', '|'], 12), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(
    lines,
    fc.constantFrom('::', '::|', ':|:'),
    fc.boolean(),
    async (given, separator, hasQuote) => {
      const rows = given.map((line) => `a${hasQuote ? '"' : ''}${line}`);
      const read = from(directory.write('rows.csv', rows.join('\n')), { workers: 0 }).csv({ header: false, separator });
      expect(await read.toArray()).toEqual(rows.map((row) => row.split(separator)));
    },
  );
  await fc.assert(property, propertyOptions(12));
});

test('with any of the options, any text gives the same rows, positions and errors however it is cut', async () => {
  const directory = scratch();
  const soups = textOf(
    ['1', '.000', 'NA', ',', ',', ':', '::', '"', '"', '\\', '#', '\n', '\n', '\r', ' ', '\x1a'],
    50,
  );
  const options = fc.record(
    {
      separator: fc.constantFrom(',', '::', ', '),
      comment: fc.constantFrom('#', '##'),
      quote: fc.constant(false),
      escape: fc.constant('\\'),
      nulls: fc.constantFrom(['NA'], ['']),
      ragged: fc.boolean(),
      columns: fc.constantFrom({ v: 'number' }, { k: 'date', z: 'string' }),
      thousands: fc.constant('.'),
      dateFormat: fc.constant('M.yy'),
      otherColumns: fc.constant('keep'),
      missingColumns: fc.constant('null'),
    },
    { requiredKeys: ['separator', 'missingColumns'] },
  );
  const limits = fc.constantFrom(undefined, 12);
  const property = fc.asyncProperty(soups, options, times, cuts, limits, async (soup, csv, scale, cut, limit) => {
    const file = directory.write('soup.csv', soup.repeat(scale));
    const read = async (given) => {
      const events = [];
      const onError = ({ line, offset, message, record }) => events.push([line, offset, message, `${record}`]);
      const rows = from(file, { ...given, workers: 0, maxRecordBytes: limit, onError, onWarning() {} });
      const { totalLines } = await rows
        .csv({ header: ['k', 'v'], ...csv })
        .located()
        .forEach((row) => events.push(row));
      return JSON.stringify({ events, totalLines });
    };
    expect(await read(cutOf(cut, scale))).toBe(await read({}));
  });
  await fc.assert(property, propertyOptions(40));
});
