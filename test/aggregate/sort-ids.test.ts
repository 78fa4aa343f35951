import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sortIds } from '../../src/aggregate/sort-ids';
import { propertyOptions } from '../support/runs';

test('the sort that pauses gives what a stable sort gives', async () => {
  const check = async (keys) => {
    const expected = keys.map((_, id) => id).sort((a, b) => keys[a] - keys[b]);
    expect([...(await sortIds(keys.length, (id) => keys[id]))]).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.nat(30), { maxLength: 200, size: 'max' }), check), propertyOptions(100));
});
