import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack, unpack } from '../../src/bytes/packet';
import { packValues, unpackValues } from '../../src/pipeline/ranges/pack-values';
import { propertyOptions } from '../support/runs';

function send(values) {
  const { coding, parts } = packValues(values);
  return { coding, values: unpackValues(coding, unpack(pack(null, parts)).parts) };
}

test('values arrive as structured cloning would give them, however they are coded', () => {
  const codings = new Set();
  const rich = fc.anything({
    maxDepth: 2,
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSparseArray: true,
    withUnicodeString: true,
  });
  const property = fc.property(
    fc.array(fc.oneof(rich, fc.jsonValue({ maxDepth: 2 })), { minLength: 1, maxLength: 2 }),
    (values) => {
      const sent = send(values);
      codings.add(sent.coding);
      expect(sent.values).toStrictEqual(structuredClone(values));
    },
  );
  fc.assert(property, propertyOptions(1000));
  expect(codings).toEqual(new Set(['json', 'clone']));
});

test('what JSON would lose is kept', () => {
  const shared = { x: 1 };
  const [pair] = send([{ a: shared, b: shared }]).values;
  expect(pair.a).toBe(pair.b);
  expect(send([/(?<name>a)/.exec('ba')]).values[0]).toMatchObject({ index: 1, groups: { name: 'a' } });
  expect(send(['\ud83d', 'é']).values).toEqual(['\ud83d', 'é']);
  expect(send([Buffer.from('abc'), Buffer.alloc(0)])).toEqual({
    coding: 'buffers',
    values: [Buffer.from('abc'), Buffer.alloc(0)],
  });
});

test('a hidden toJSON has no say', () => {
  const value = Object.defineProperty({ a: 1 }, 'toJSON', { value: () => 'other' });
  expect(send([value]).values).toEqual([{ a: 1 }]);
});
