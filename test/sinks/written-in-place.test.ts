// Common rows are put straight into a buffer. Their bytes must be those of the plain writers.
import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { NUMBER_BYTES, putNumber } from '../../src/bytes/put-number';
import { createCellWriter, joinCells } from '../../src/csv/write-cell';
import { Numeral } from '../../src/json/spelled';
import { stringifyJson } from '../../src/json/stringify';
import { CellPutter } from '../../src/sinks/formats/put-cells';
import { putJson } from '../../src/sinks/formats/put-json';
import { LineWriter } from '../../src/text/blocks/line-writer';
import { joined, numbered } from '../support/files';
import { propertyOptions } from '../support/runs';

const unit = fc.constantFrom(
  ...'ab1e.,;|"\'\\/#=+-@ \t\r\n\0\x1f\x7f\x80é\xa0\u07ff\u0800\u2028\u3000＝語😀',
  '\ud800',
);
const text = fc.oneof(
  fc.string({ unit, maxLength: 5 }),
  fc.string({ unit: fc.constantFrom(...'語語"\n'), minLength: 120, maxLength: 135 }),
  fc.constantFrom('\\.', '\\', 'NULL', '-1.5', '-1,200', 'plain text'),
);
const number = fc.oneof(
  fc.double(),
  fc.maxSafeInteger(),
  fc.constantFrom(0, -0, 1, 2 ** 31 - 1, 2 ** 31 - 1.00001, 0.99999, 0.0001, 0.1 + 0.2, Number.NaN),
  fc.tuple(fc.integer(), fc.nat(7)).map(([digits, places]) => digits / 10 ** places),
);
const odd = fc.constantFrom(
  null,
  undefined,
  7n,
  new Numeral('1.10', 1.1),
  Buffer.from('é'),
  new Map(),
  Symbol.iterator,
);
const scalar = fc.oneof(text, text, number, fc.boolean(), fc.date(), odd);

/** The bytes of a line, or that there are none. */
function attempt(write) {
  try {
    return write().toString('latin1');
  } catch {
    return undefined;
  }
}

test('a number is written as String() gives it', () => {
  const bytes = Buffer.alloc(NUMBER_BYTES + 1);
  const property = fc.property(number, (value) => bytes.toString('utf8', 1, putNumber(bytes, 1, value)) === `${value}`);
  fc.assert(property, propertyOptions(10_000));
});

test('a line of CSV is that of the plain writer, with as many formulas guarded', () => {
  const styles = fc.record({
    separator: fc.constantFrom(...',,\t; .1e-'),
    escapeFormulas: fc.boolean(),
    quoting: fc.constantFrom('safe', 'safe', 'sparing', 'never'),
    nullAs: fc.constantFrom(undefined, undefined, '', 'NULL', '0', 'NaN'),
  });
  const rows = fc.array(fc.oneof(scalar, scalar, fc.array(text)), { maxLength: 4 });
  const property = fc.property(styles, rows, (style, row) => {
    fc.pre(!style.nullAs?.includes(style.separator));
    let guarded = 0;
    const writeCell = createCellWriter(style, () => guarded++);
    const expected = [attempt(() => Buffer.from(joinCells(row.map(writeCell), style))), guarded];
    guarded = 0;
    const lines = new LineWriter();
    const put = () => new CellPutter(style, writeCell).putLine(row, lines) ?? lines.take();
    expect([attempt(put), guarded]).toEqual(expected);
  });
  fc.assert(property, propertyOptions(5000));
});

test('JSON is that of the plain writer', () => {
  const custom = fc.constantFrom({ toJSON: (key) => key }, Object.create({ inherited: 1 }), new Array(2), () => 1);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      scalar,
      fc.oneof(custom, fc.array(number, { minLength: 31, maxLength: 34 }), fc.jsonValue()),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.oneof(text, fc.constantFrom('__proto__', '7', 'toJSON')), tie('value'), {
        maxKeys: 3,
        noNullPrototype: true,
      }),
    ),
  }));
  let taken = 0;
  const property = fc.property(value, (item) => {
    const lines = new LineWriter();
    if (!putJson({ item }, lines)) return;
    taken++;
    expect(lines.take().toString('latin1')).toBe(attempt(() => Buffer.from(stringifyJson({ item }))));
  });
  fc.assert(property, propertyOptions(3000));
  expect(taken).toBeGreaterThan(1500);
});

test('rows that are made cheap to copy are still ordinary objects', async () => {
  const expected = numbered(1000, (n) => ({ a: `${n}`, b: 'x' }));
  const csv = from(Buffer.from(`a,b\n${joined(expected.map(({ a, b }) => `${a},${b}`))}`)).csv();
  const ndjson = from(Buffer.from(joined(expected.map((row) => JSON.stringify(row))))).ndjson();
  for (const pipeline of [csv, ndjson]) {
    const rows = [];
    await pipeline.map((row) => row).forEach((row) => rows.push(row));
    deepStrictEqual(rows, expected);
    deepStrictEqual(structuredClone(rows), expected);
    expect(Reflect.ownKeys(rows.at(-1))).toEqual(['a', 'b']);
  }
});
