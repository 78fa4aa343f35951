import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { applyStage } from '../fixtures/jobs/jobs.js';
import { fileOf, scratch } from '../support/files';
import { outcome, propertyOptions } from '../support/runs';

const textOf = (letters, maxLength) =>
  fc.array(fc.constantFrom(...letters), { maxLength, size: 'max' }).map((parts) => parts.join(''));
const cells = textOf(['a', '1', 'ポ', '表', ',', ';', '|', '\t', '"', '\\', '\n', '\r\n', ' ', '=', '#'], 4);
const tables = fc
  .integer({ min: 1, max: 4 })
  .chain((width) => fc.array(fc.array(cells, { minLength: width, maxLength: width }), { minLength: 1, maxLength: 8 }));
const cuts = fc.record({
  chunkSize: fc.integer({ min: 4, max: 30 }),
  readSize: fc.integer({ min: 1, max: 30 }),
  workers: fc.constantFrom(0, 2),
});
const scaled = (cut, times) => ({ ...cut, chunkSize: cut.chunkSize * times, readSize: cut.readSize * times });

test('rows are those of csv-parse, in any encoding and at any cut', async () => {
  const directory = scratch();
  const styles = fc.record({
    separator: fc.constantFrom(',', ';', '\t', '|'),
    lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
    escaper: fc.constantFrom('"', '"', '\\'),
    quotesAll: fc.boolean(),
    encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16be', 'utf-32le', 'shift_jis'),
    times: fc.constantFrom(1, 1, 400),
  });
  const property = fc.asyncProperty(
    tables,
    styles,
    cuts,
    async (rows, { separator, lineEnd, escaper, quotesAll, encoding, times }, cut) => {
      const render = (cell) =>
        quotesAll || cell === '' || /["\r\n]/.test(cell) || cell.includes(separator)
          ? `"${cell.replace(escaper === '"' ? /"/g : /["\\]/g, `${escaper}$&`)}"`
          : cell;
      const text = rows
        .map((row) => row.map(render).join(separator) + lineEnd)
        .join('')
        .repeat(times);
      const file = directory.write('table.csv', iconv.encode(text, encoding));
      const options = { header: false, strict: true, separator, escape: escaper };
      const read = await from(file, { ...scaled(cut, times), encoding })
        .apply(applyStage, { stage: 'csv', options })
        .toArray();
      expect(JSON.stringify(read)).toBe(
        JSON.stringify(parse(text, { delimiter: separator, escape: escaper, record_delimiter: lineEnd })),
      );
    },
  );
  await fc.assert(property, propertyOptions(50));
});

test('any text at all gives the same rows, positions and errors however it is cut', async () => {
  const directory = scratch();
  const soups = textOf(['a', 'bbbbbbbbb', ',', ',', '"', '"', '\n', '\n', '\r', ' '], 50);
  const property = fc.asyncProperty(
    soups,
    fc.constantFrom(1, 1, 300),
    cuts,
    fc.constantFrom(undefined, 12),
    async (soup, times, cut, maxRecordBytes) => {
      const file = directory.write('soup.csv', `k,v\n${soup.repeat(times)}`);
      const read = async (options) => {
        const events = [];
        const onError = ({ code, line, offset, message, record }) =>
          events.push({ code, line, offset, message, record: `${record}` });
        const rows = from(file, { ...options, maxRecordBytes, onError }).csv({ header: ['k', 'v'], separator: ',' });
        const { totalLines } = await rows.located().forEach((row) => events.push(row));
        return JSON.stringify({ events, totalLines });
      };
      expect(await read(scaled(cut, times))).toBe(await read({}));
    },
  );
  await fc.assert(property, propertyOptions(60));
});

test('what is written reads back the same, here and in csv-parse', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(tables, fc.constantFrom('out.csv', 'out.tsv'), cuts, async (rows, name, cut) => {
    const objects = rows.map((row) => Object.fromEntries(row.map((cell, column) => [`c${column}`, cell])));
    const source = directory.write('in.ndjson', objects.map((row) => JSON.stringify(row)).join('\n'));
    const target = directory.path(name);
    await from(source, cut).ndjson().toFile(target, { escapeFormulas: false });
    expect(await outcome(from(target, cut).csv())).toEqual({ records: objects });
    expect(parse(readFileSync(target), { columns: true, delimiter: name.endsWith('tsv') ? '\t' : ',' })).toEqual(
      objects,
    );
  });
  await fc.assert(property, propertyOptions(40));
});

test('a quoted field longer than many ranges, made of lines that look like rows, is one field', async () => {
  const inner = '1,x\n'.repeat(100_000);
  const file = fileOf(`k,v\n${'0,y\n'.repeat(5000)}2,"${inner}"\n3,z\n`);
  const rows = await from(file, { chunkSize: 20_000, workers: 2 })
    .csv()
    .where({ k: [1, 2, 3] })
    .toArray();
  expect(rows).toEqual([
    { k: '2', v: inner },
    { k: '3', v: 'z' },
  ]);
});
