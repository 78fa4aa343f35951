import { from } from 'seamline';
import { expect, test } from 'vitest';
import { rejection } from '../support/runs';

const input = (text: string) => from(Buffer.from(text));

test.each(['1,5', '1,234.5', '$12', 'n/a', 'Total', '12ms'])(
  'outside CSV, the advice for %s names no option of csv()',
  async (value) => {
    const runs = [
      () => input(`{"a":"${value}"}`).ndjson().stats('a'),
      () =>
        input(`a=${value}`)
          .parse('logfmt')
          .where({ a: { gt: 1 } })
          .count(),
    ];
    for (const run of runs) {
      const { message } = await rejection(run());
      expect(message).toBe(`line 1: "${value}" in "a" is not a plain number. Correct it, or convert it with cast().`);
    }
  },
);

test.each([
  ['number', '1,5'],
  ['number', 'n/a'],
  ['number', 'Total'],
  ['bigint', '1,234'],
  ['boolean', 'NULL'],
] as const)('parse() advises a function for the %s %s', async (type, value) => {
  const { message } = await rejection(
    input(value)
      .parse(/(?<a>.*)/, { columns: { a: type } })
      .count(),
  );
  expect(message).toBe(
    `line 1: "${value}" in "a" cannot be read as a ${type}. Correct it, or convert it with a function in columns.`,
  );
});

test('parse() keeps the advice that it can follow', async () => {
  const { message } = await rejection(
    input('1712138400')
      .parse(/(?<a>.*)/, { columns: { a: 'date' } })
      .count(),
  );
  expect(message).toContain('may be a count of seconds since 1970');
});

test.each(['error', 'null'] as const)(
  'a column that columns has dropped is not blamed on the file, with missingColumns: %s',
  async (missingColumns) => {
    const options = { columns: { amount: 'number' }, missingColumns } as const;
    const count = (otherColumns: 'drop' | 'keep') =>
      input('amount,note\n2,x\n')
        .csv({ ...options, otherColumns })
        .countBy('note');
    expect((await rejection(count('drop'))).message).toBe(
      `There is no column "note". The columns are "amount", as the columns option gives them. Add it there, or set otherColumns: 'keep'.`,
    );
    expect([...(await count('keep'))]).toEqual([['x', 1]]);
  },
);
