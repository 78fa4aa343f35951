import fc from 'fast-check';
import { expect, test } from 'vitest';
import { putText, putTime } from '../../src/bytes/put-text';
import { propertyOptions } from '../support/runs';

const bytes = Buffer.alloc(1024);

test('a time is written as toISOString() writes it, or declined where its year has more than four digits', () => {
  const check = (time) => {
    const end = putTime(bytes, 3, time);
    const iso = new Date(time).toISOString();
    expect(end < 0 ? undefined : bytes.toString('latin1', 3, end)).toBe(iso.length === 24 ? iso : undefined);
  };
  const edges = ['0000-01-01', '0000-03-01', '1900-03-01', '1970-01-01', '2000-03-01', '2024-03-01', '+010000-01-01'];
  for (const edge of edges) for (const step of [-1, 0]) check(Date.parse(edge) + step);
  fc.assert(fc.property(fc.integer({ min: -7e13, max: 26e13 }), check), propertyOptions(2000));
  expect(putTime(bytes, 0, Number.NaN)).toBe(-1);
});

test('a text is written as UTF-8', () => {
  const check = (text) => void expect(bytes.toString('utf8', 3, putText(bytes, 3, text))).toBe(text);
  fc.assert(fc.property(fc.string({ unit: 'binary', maxLength: 80, size: 'max' }), check), propertyOptions(100));
  fc.assert(fc.property(fc.string({ maxLength: 80, size: 'max' }), check), propertyOptions(100));
});
