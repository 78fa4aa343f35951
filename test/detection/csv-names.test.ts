import { from } from 'seamline';
import { expect, test } from 'vitest';

async function read(header, options) {
  const warnings = [];
  const lines = from(Buffer.from(`${header}\n1,2,3\n`), { onWarning: (text) => warnings.push(text) });
  const [row] = await lines.csv(options).toArray();
  return { row, warnings };
}

test.each(['id," a ",a', 'id, a,a', 'id,a,"a "', 'id,a\u00a0,a', 'id,\ufeffa,a'])(
  'where trimming makes two names of %j one, a warning says which column each name means',
  async (header) => {
    expect(await read(header)).toEqual({
      row: { id: '1', a: '2', a_2: '3' },
      warnings: [expect.stringMatching(/"a" means column 2 .*"a_2" means column 3 .*trim: false/)],
    });
    const untrimmed = await read(header, { trim: false });
    expect([Object.keys(untrimmed.row), untrimmed.warnings]).toEqual([header.replaceAll('"', '').split(','), []]);
  },
);

test.each([
  ['a,a,A_2', /"a_2" means column 2 .*"A_2" means column 3/],
  ['id,e\u0301,\u00e9', /Unicode.*column 2 .*column 3/],
])('a name of %j that hides another gets a warning, which a list of names ends', async (header, message) => {
  expect((await read(header)).warnings).toEqual([expect.stringMatching(message)]);
  expect((await read(header, { header: ['x', 'y', 'z'], skipLines: 1 })).warnings).toEqual([]);
});

test.each(['id,a,a', 'id,"a",a', 'id, a, a', 'id," a ",b', 'id,a,A', 'a,a,a_2', ' ,,id'])(
  'the names of %j mean what they say, with no warning',
  async (header) => expect((await read(header)).warnings).toEqual([]),
);
