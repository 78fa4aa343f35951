import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { expectRoomForKeys } from '../../src/fields/key';
import { stringifyJson } from '../../src/json/stringify';
import { nested, tangled, validated } from '../fixtures/jobs/awkward.js';
import { fileOf, joined, scratch } from '../support/files';
import { propertyOptions, rejection } from '../support/runs';

describe.each([0, 2])('with %i workers', (workers) => {
  test('a result that is too deep to clone is one bad record', async () => {
    const errors = [];
    const onError = ({ code, line, message }) => errors.push([code, line, /1500 levels/.test(message)]);
    const depths = fileOf(joined([1, 1500, 1501, 2000, 8000, 100_000, 2]));
    expect((await from(depths, { workers, onError }).apply(nested).toArray()).length).toBe(3);
    expect(errors).toEqual([3, 4, 5, 6].map((line) => ['ERR_INVALID_VALUE', line, true]));
  });

  test('a deep result is written whole', async () => {
    const target = scratch().path('out.ndjson');
    await from(fileOf('30000\n'), { workers }).apply(nested).toFile(target);
    expect(readFileSync(target, 'utf8')).toBe(`${'{"inner":'.repeat(30_000)}1${'}'.repeat(30_000)}\n`);
  });

  test('an error keeps its own data', async () => {
    const invalid = await rejection(from(fileOf('{"id":"x"}\n'), { workers }).apply(validated).count());
    expect(invalid.cause).toMatchObject({ name: 'ZodError', issues: [{ code: 'invalid_type', path: ['id'] }] });
    const { cause } = await rejection(from(fileOf('a\n'), { workers }).apply(tangled).count());
    expect(cause.errors[0]).toBeInstanceOf(TypeError);
    expect([cause.errors[0].code, cause.request.id, cause.request.error === cause]).toEqual(['E_IN', 7, true]);
  });
});

test('a big integer is read beside millions of escapes, and beside thousands of levels', async () => {
  const escapes = `{"s":"${'\\n'.repeat(4_000_000)}","n":9007199254740993}`;
  const levels = `{"n":12345678901234567890,"a":${'['.repeat(30_000)}-9007199254740993${']'.repeat(30_000)}}`;
  const rows = from(fileOf(joined([escapes, levels]))).ndjson();
  expect(await rows.map(({ n }) => n).toArray()).toEqual([9007199254740993n, 12345678901234567890n]);
  expect(await rows.skip(1).map(stringifyJson).toArray()).toEqual([levels]);
});

test('beside a bigint, any value is written as JSON.stringify writes it', () => {
  const anything = fc.anything({
    withDate: true,
    withBoxedValues: true,
    withSparseArray: true,
    withTypedArray: true,
    withMap: true,
  });
  const property = fc.property(anything, (value) => {
    expect(stringifyJson([1n, value, { value }])).toBe(JSON.stringify([1, value, { value }]));
  });
  fc.assert(property, propertyOptions(500));
});

test('bigints are added exactly, and rounded once', async () => {
  const sumOf = async (numbers, cut) =>
    (
      await from(fileOf(joined(numbers.map((n) => `{"n":${n}}`))), cut)
        .ndjson()
        .stats('n')
    ).sum;
  expect(await sumOf([9007199254740993n, -9007199254740992n])).toBe(1);
  expect((await from(fileOf('n\n9007199254740993\n-9007199254740992\n')).csv().stats('n')).sum).toBe(1);
  const property = fc.asyncProperty(fc.array(fc.bigInt(-(2n ** 200n), 2n ** 200n)), async (numbers) => {
    const cancelling = [...numbers, 3n, ...numbers.map((n) => 1n - n)];
    expect(await sumOf(cancelling, { chunkSize: 100 })).toBe(3 + numbers.length);
    expect(await sumOf(numbers, { chunkSize: 100 })).toBe(Number(numbers.reduce((a, b) => a + b, 0n)));
  });
  await fc.assert(property, propertyOptions(30));
});

test('more keys than a Map holds is an error with a code and advice', () => {
  expect(() => expectRoomForKeys(2 ** 24)).not.toThrow();
  expect(() => expectRoomForKeys(2 ** 24 + 1)).toThrow(
    expect.objectContaining({ code: 'ERR_INVALID_VALUE', message: expect.stringMatching(/16777216 .*toPartitions/) }),
  );
});
