import { from } from 'seamline';
import { expect, test } from 'vitest';

async function read(content, options) {
  const warnings = [];
  const lines = from(Buffer.from(content), { onWarning: (text) => warnings.push(text) });
  return { rows: await lines.csv(options).toArray(), warnings };
}

test('signs of notes, however many, raise a warning and drop no line', async () => {
  const { rows, warnings } = await read(
    `${'Printed 2024-03-01\n'.repeat(2)}Source: own count\ncity\nOslo\nRome\nKyiv\n`,
  );
  expect(rows).toHaveLength(6);
  expect(warnings).toContainEqual(expect.stringMatching(/"city" at line 4 looks like one too.*skipLines: 3/));
});

test('the runner-up lies below the header, and its line counts from the top of the file', async () => {
  const content = 'junk\n# made at night\nReport,Sales\nBy,Ann\nshop,sum\nA,1\nB,2\n';
  expect((await read(content, { skipLines: 1 })).warnings).toEqual([
    expect.stringMatching(/Took line 3 .*skipLines: 2 to confirm/),
    expect.stringMatching(/"shop,sum" at line 5 looks like one too.*skipLines: 4/),
  ]);
  expect(await read(content, { skipLines: 4 })).toEqual({
    rows: [
      { shop: 'A', sum: '1' },
      { shop: 'B', sum: '2' },
    ],
    warnings: [],
  });
});
