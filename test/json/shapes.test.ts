import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { compileShape, describeShape } from '../../src/json/compile-shape';
import { MISS, ValueReader } from '../../src/json/value-reader';
import { fileOf, joined, numbered } from '../support/files';
import { propertyOptions, runScript } from '../support/runs';

const KEYS = [
  'a',
  'id',
  '0',
  'é',
  '',
  'a"b',
  '\\',
  '\u2028',
  '"+process.exit()+"',
  '*/',
  'v0',
  'constructor',
  'a longer key',
];
const GOOD = [
  '0',
  '-0',
  '12',
  '-3.25',
  '0.1',
  '1e3',
  '1E-2',
  '0.30000000000000004',
  '123456789012345',
  '9007199254740991',
  'true',
  'false',
  'null',
].concat([
  '""',
  '"x"',
  '"é😀"',
  '"a\\nb"',
  '"\\\\"',
  '"\\ud83d"',
  '"},{"',
  '"a string that is long"',
  '[]',
  '[1,"a",null]',
  '[1, 2]',
]);
const BAD = [
  '01',
  '1.',
  '.5',
  '-',
  '-.5',
  '+1',
  '1e',
  '1.2.3',
  '1-2',
  'tru',
  'nul',
  'True',
  '"a',
  '"\t"',
  '"\\x"',
  '"\\"',
  '[1,]',
  '[,]',
  '[1',
  '[1 2]',
  '',
  '1 ',
  '{}',
];
const HOLE = '\0';

const { object: skeletons } = fc.letrec((tie) => ({
  object: fc
    .tuple(
      fc.array(
        fc.tuple(
          fc.constantFrom(...KEYS),
          fc.oneof({ maxDepth: 2 }, fc.constant(HOLE), fc.constant(HOLE), tie('object')),
        ),
        { maxLength: 4 },
      ),
      fc.constantFrom('', ' '),
    )
    .map(
      ([members, space]) =>
        `{${members.map(([key, value]) => `${JSON.stringify(key)}:${space}${value}`).join(`,${space}`)}}`,
    ),
}));
const fill = (skeleton, values) => {
  const source = values[Symbol.iterator]();
  return skeleton.replaceAll(HOLE, () => source.next().value);
};
const streamOf = (...lists) => fc.infiniteStream(fc.constantFrom(...lists.flat()));

function parseAmongOthers(parser, line, following) {
  const bytes = Buffer.from(`x\n${line}${following}`);
  const reader = new ValueReader(bytes);
  reader.moveTo(2, 2 + Buffer.byteLength(line));
  return parser(reader, 2, 2 + Buffer.byteLength(line));
}

test('a compiled shape takes every line of that shape, and gives what JSON.parse does', () => {
  const property = fc.property(skeletons, streamOf(GOOD), (skeleton, values) => {
    const parser = compileShape(describeShape(fill(skeleton, values)));
    const line = fill(skeleton, values);
    const value = parseAmongOthers(parser, line, '');
    expect([value, JSON.stringify(value)]).toEqual([JSON.parse(line), JSON.stringify(JSON.parse(line))]);
  });
  fc.assert(property, propertyOptions(1500));
});

test('it never takes a line that JSON.parse would refuse or read otherwise', () => {
  const damage = fc.tuple(fc.nat(60), fc.nat(2), fc.constantFrom('', '', '"', ',', '}', ']', '0', ' '), fc.boolean());
  const property = fc.property(
    skeletons,
    streamOf(GOOD),
    streamOf(GOOD, GOOD, GOOD, BAD),
    damage,
    (skeleton, good, any, [at, removed, added, isCut]) => {
      const parser = compileShape(describeShape(fill(skeleton, good)));
      const whole = fill(skeleton, any);
      const line = (whole.slice(0, at) + (isCut ? '' : added + whole.slice(at + removed))).toWellFormed();
      const value = parseAmongOthers(parser, line, isCut ? whole.slice(at) : '"}');
      if (value !== MISS) expect(value).toEqual(JSON.parse(line));
    },
  );
  fc.assert(property, propertyOptions(4000));
});

test('lines that no shape may take keep their meaning among many that one does', async () => {
  const lines = numbered(3000, (id) => `{"id":${id},"k":"v"}`);
  lines.push(
    '{"id":12345678901234567890,"k":"v"}',
    ...numbered(500, () => '{"__proto__":{"id":1}}'),
    '{"id":01,"k":"v"}',
  );
  const errors = [];
  const values = await from(fileOf(joined(lines)), { onError: (error) => errors.push(error.line) })
    .ndjson()
    .toArray();
  expect(values.slice(2999, 3001)).toEqual([
    { id: 3000, k: 'v' },
    { id: 12345678901234567890n, k: 'v' },
  ]);
  expect([Object.keys(values.at(-1)), values.at(-1).id, errors]).toEqual([['__proto__'], undefined, [3502]]);
});

test('a process that may not generate code reads NDJSON all the same', async () => {
  const file = fileOf(joined(numbered(1000, (id) => `{"id":${id}}`)));
  const script =
    "import { from } from 'seamline'; console.log((await from(process.argv[1]).ndjson().stats('id')).sum);";
  expect(await runScript(script, ['--disallow-code-generation-from-strings'], file)).toMatchObject({
    stdout: '500500\n',
  });
});
