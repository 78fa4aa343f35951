import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import fc from 'fast-check';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { propertyOptions, runScript, seededRandom } from '../support/runs';
import { KEYS, memberOf, spelledRows } from '../support/spelled-json';

const FIELDS = [...KEYS, 'a.0', 'k.1.a', 'b.length', 'a.a'];
const CHOICES = ['', 'a', '"', 'é', 0, 7, 1.1, 1000, true, null, 9007199254740993n];
const quiet = { onWarning() {}, workers: 0 };

async function written(pipeline, options = { format: 'ndjson' }) {
  const chunks = [];
  await pipeline.to(new Writable({ write: (chunk, _, done) => done(null, chunks.push(chunk)) }), options);
  return Buffer.concat(chunks).toString();
}

/** What each way of ending gives, with the errors and warnings on the way. */
async function outcomes(file, options, parse, endings) {
  const all = [];
  for (const end of endings) {
    const errors = [];
    const onError = ({ code, line, offset, message }) => errors.push([code, line, offset, message]);
    const guarded = [];
    const onWarning = (message) => message.includes('formula') && guarded.push(message);
    const result = await end(parse(from(file, { workers: 0, ...options, onError, onWarning }))).then(
      (value) => [value instanceof Map ? [...value] : value, guarded],
      ({ code, line }) => [code, line],
    );
    all.push({ ending: `${end}`, result, errors });
  }
  return all;
}

const jsonEndings = ([first, second], choices) => [
  (rows) => rows.count(),
  (rows) => rows.where({ [first]: choices }).toArray(),
  (rows) => rows.select([first, second]).toArray(),
  (rows) =>
    rows
      .select([first, second])
      .where({ [first]: choices })
      .countBy(second),
  (rows) => rows.countBy(first),
  (rows) => rows.stats(first, { by: second }),
];
const writingEndings = ([first, second]) => [
  (rows) => written(rows),
  (rows) => written(rows, { format: 'csv' }),
  (rows) => written(rows, { format: 'json', lineEnd: '\r\n' }),
  (rows) => written(rows, { format: 'csv', quote: false, lineEnd: '\r\n', bom: true }),
  (rows) => written(rows, { format: 'csv', nullAs: '' }),
  (rows) => written(rows, { format: 'csv', nullAs: '1' }),
  (rows) => written(rows, { format: 'csv', columns: [first, second], separator: '\t', escapeFormulas: false }),
  (rows) => written(rows.select([second, first])),
  (rows) => written(rows.select([second, first]).skip(1), { format: 'csv' }),
];
const fieldPairs = fc.uniqueArray(fc.constantFrom(...FIELDS), { minLength: 2, maxLength: 2 });

test('JSON is written compact, with the digits of its numbers and the order of its keys', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(
    fc.array(spelledRows, { maxLength: 12 }),
    fieldPairs,
    fc.constantFrom(16, 200, 1e6),
    async (rows, fields, chunkSize) => {
      const file = directory.write('rows.ndjson', joined(['{}', ...rows.map(({ text }) => text)]));
      const lines = from(file, { ...quiet, chunkSize });
      const selected = (row) =>
        `{${fields.map((name) => `${JSON.stringify(name)}:${memberOf(row, name)?.compact ?? null}`)}}`;
      // After text(), lines go to the plain parser.
      for (const parsed of [lines.ndjson(), lines.text().ndjson()]) {
        expect(await written(parsed)).toBe(joined(['{}', ...rows.map(({ compact }) => compact)]));
        expect(await written(parsed.select(fields).skip(1))).toBe(joined(rows.map(selected)));
      }
    },
  );
  await fc.assert(property, propertyOptions(40));
});

test('a number keeps its digits also where nothing else in its line is unusual', async () => {
  const random = seededRandom(2);
  const digits = (most) =>
    numbered(1 + Math.floor(random() * most), () => '0001599'[Math.floor(random() * 7)]).join('');
  const perhaps = (text, chance) => (random() < chance ? text : '');
  const numeral = () =>
    `${perhaps('-', 0.3)}${BigInt(digits(random() < 0.5 ? 1 : 23))}${perhaps(`.${perhaps('00000', 0.2)}${digits(12)}`, 0.7)}${perhaps('E1', 0.05)}`;
  const lines = joined(numbered(5000, () => `{"n":${numeral()}}`));
  expect(await written(from(fileOf(lines), quiet).text().ndjson())).toBe(lines);
});

test('a line of a million numbers is copied within a small heap', async () => {
  const line = `{"a":[${'1.10,'.repeat(1e6)}1]}\n`;
  const file = fileOf(line);
  const copy = `import { from } from 'seamline'; await from(${JSON.stringify(file)}).ndjson().toFile(${JSON.stringify(`${file}.ndjson`)});`;
  expect(await runScript(copy, ['--max-old-space-size=96'])).toMatchObject({ code: 0 });
  expect(readFileSync(`${file}.ndjson`, 'utf8') === line).toBe(true);
});

function mutate(bytes, pieces, random) {
  const pick = (count) => Math.floor(random() * count);
  let mutated = bytes;
  for (let edits = pick(3); edits > 0; edits--) {
    const at = pick(mutated.length + 1);
    const from = pick(mutated.length);
    const inserted = [
      Buffer.alloc(0),
      Buffer.from(pieces[pick(pieces.length)]),
      mutated.subarray(from, from + pick(12)),
      Buffer.of(pick(128)),
    ][pick(4)];
    mutated = Buffer.concat([mutated.subarray(0, at), inserted, mutated.subarray(at + pick(3))]);
  }
  return mutated;
}

/** Most files stay valid UTF-8, since one bad byte sends a whole block to the plain parser. */
function mutants(lines, pieces, seed) {
  const random = seededRandom(seed);
  const all = lines.flatMap((line) => numbered(8, () => mutate(Buffer.from(line), pieces, random)));
  return Buffer.concat(all.flatMap((line) => [seed % 16 === 0 ? line : Buffer.from(`${line}`), Buffer.from('\n')]));
}

test('mutated JSON gives the results and errors of JSON.parse', async () => {
  const directory = scratch();
  const pieces = [...'{}[]:,"\\ \t\r\0.-+eE01u', 'null', 'tru', '\\u12', '\\ud83d', '"a":', '\ufeff', '\u00a0'];
  const property = fc.asyncProperty(
    fc.array(spelledRows, { minLength: 4, maxLength: 12 }),
    fieldPairs,
    fc.subarray(CHOICES),
    fc.nat(),
    async (rows, fields, choices, seed) => {
      const file = directory.write(
        'rows.ndjson',
        Buffer.concat([
          Buffer.from(`{"a":1,"b":2}\n`.repeat(400)),
          mutants(
            rows.map(({ text }) => text),
            pieces,
            seed,
          ),
        ]),
      );
      const endings = [...jsonEndings(fields, choices), ...writingEndings(fields)];
      const read = (parse) => outcomes(file, { encoding: 'utf-8' }, parse, endings);
      expect(await read((lines) => lines.ndjson())).toEqual(await read((lines) => lines.text().ndjson()));
    },
  );
  await fc.assert(property, propertyOptions(12));
});

test('mutated CSV gives the same results, errors and output as rows that are objects', async () => {
  const directory = scratch();
  const cells = fc.constantFrom(
    '',
    'a',
    ' a ',
    '7',
    '-12.50',
    '007',
    '-0',
    '1e3',
    '0.00000001',
    '"a,b"',
    '"x""y"',
    '"x\\"y"',
    '" 1\n"',
    '""',
    '=1',
    '+1',
    '-',
    '@a',
    '#',
    'é',
    'a\u00a0',
    '\u3000a',
    '＝',
    'a;|',
    'y'.repeat(33),
  );
  const readings = fc.constantFrom(
    {},
    { strict: true },
    { escape: '\\' },
    { quote: false },
    { trim: false },
    { columns: { b: 'number', a: 'string' } },
    { header: false },
    { comment: '#' },
    { nulls: ['', '-', '7'] },
    { nulls: ['a'], header: false },
    { ragged: true, header: [...'abcdefghijklmnop'] },
    { ragged: true, nulls: [''], columns: { a: 'string', b: 'number', _4: 'string' } },
    { quote: false, escape: '\\', nulls: ['-'] },
    { separator: ',,', ragged: true, header: [...'abcdefghijklmnop'] },
    { thousands: '.' },
    { columns: { b: 'number' }, otherColumns: 'keep' },
    { columns: { a: 'string', b: 'string', z: 'number' }, missingColumns: 'null' },
  );
  const lines = fc.array(fc.array(cells, { minLength: 3, maxLength: 3 }).map(String), { minLength: 4, maxLength: 12 });
  const property = fc.asyncProperty(lines, readings, fc.boolean(), fc.nat(), async (rows, reading, isSwapped, seed) => {
    const file = directory.write(
      'rows.csv',
      Buffer.concat([
        Buffer.from(`a,b,c\n${'x,1,z\n'.replaceAll(',', reading.separator ?? ',').repeat(9)}`),
        mutants(rows, [...',"\\ \t\r\n\0.-1'], seed),
      ]),
    );
    const names = reading.header === false ? ['0', '1'] : ['a', 'b'];
    const fields = isSwapped ? names.toReversed() : names;
    const endings = [...jsonEndings(fields, ['a', 7, '', 'x"y', -12.5, null]), ...writingEndings(fields)];
    const read = (then) =>
      outcomes(file, { encoding: 'utf-8' }, (input) => then(input.csv({ separator: ',', ...reading })), endings);
    expect(await read((spans) => spans)).toEqual(await read((objects) => objects.map((row) => row)));
  });
  await fc.assert(property, propertyOptions(20));
});

describe('numbers and order survive', () => {
  const LINE = '{"k":"a","2024":1.10,"n":{"z":12345678901234567.89,"1":[9e9999,-0]}}';
  const ROWS = joined([LINE, '{"k":"b"}']);

  test.each([
    ['cat --where k=a in.ndjson', `${LINE}\n`],
    ['cat --where k=a -n in.ndjson', `{"line":1,${LINE.slice(1)}\n`],
    ['cat --where k=a --to text in.ndjson', 'a\t1.10\t{"z":12345678901234567.89,"1":[9e9999,-0]}\n'],
    ['cat --where k=a --to csv in.ndjson', 'k,2024,n\na,1.10,"{""z"":12345678901234567.89,""1"":[9e9999,-0]}"\n'],
    ['cat --matches=a --matches=(x)\\1 --select n.z,2024 in.ndjson', '{"n.z":12345678901234567.89,"2024":1.10}\n'],
    ['cat --to ndjson in.csv', '{"name":"x","2024":"1","7":"2"}\n'],
    ['cat --to ndjson --contains x -n in.csv', '{"line":2,"name":"x","2024":"1","7":"2"}\n'],
    ['cat --to text -n in.csv', '2:x\t1\t2\n'],
    ['cat --to ndjson --columns name,2024:number,7 in.csv', '{"name":"x","2024":1,"7":"2"}\n'],
    ['cat -n --where name=y in.csv', 'line,name,2024,7\n'],
  ])('seamline %s', async (command, stdout) => {
    const directory = scratch();
    directory.write('in.ndjson', ROWS);
    directory.write('in.csv', 'name,2024,7\nx,1,2\n');
    expect(await startCli(command.split(' '), { cwd: directory.path() }).exited).toMatchObject({
      code: 0,
      stdout,
      stderr: '',
    });
  });

  test('on workers, after the merge, and in partitions', async () => {
    const kept = from(fileOf(ROWS.repeat(50)), { workers: 2, chunkSize: 300 })
      .ndjson()
      .where({ k: 'a' });
    expect(await written(kept)).toBe(`${LINE}\n`.repeat(50));
    expect(await written(kept.take(2))).toBe(`${LINE}\n`.repeat(2));
    expect(await written(kept.take(1).batch(1))).toBe(`[${LINE}]\n`);
    for (const by of ['2024', (row) => row[2024] * 1]) {
      const directory = scratch();
      await kept.toPartitions(directory.path(), { by });
      expect(readFileSync(directory.path('1.1.ndjson'), 'utf8')).toBe(`${LINE}\n`.repeat(50));
    }
  });

  test('under columns, whose object cannot tell where a year belongs', async () => {
    const rows = from(fileOf('x,name,2024,2023,note\n1,a,2,3,b\n')).csv({
      columns: { name: 'string', 2024: 'number', 2023: 'number', note: 'string' },
    });
    expect(await written(rows)).toBe('{"name":"a","2024":2,"2023":3,"note":"b"}\n');
    expect(await written(rows, { format: 'csv' })).toBe('name,2024,2023,note\na,2,3,b\n');
  });

  test('without WebAssembly', async () => {
    const script = `import { from } from 'seamline'; await from(process.argv[1]).ndjson().where({ k: 'a' }).to(process.stdout, { format: 'ndjson' });`;
    expect((await runScript(script, ['--jitless'], fileOf(ROWS))).stdout).toBe(`${LINE}\n`);
  });

  test('but your code gets plain values', async () => {
    const seen = [];
    await written(
      from(fileOf(ROWS))
        .ndjson()
        .where({ k: 'a' })
        .filter((row) => seen.push(row)),
    );
    expect(seen).toStrictEqual([JSON.parse(LINE)]);
  });
});

test('lines with more keys, depth or bytes than the kernel has room for are read all the same', async () => {
  const lines = [
    ...numbered(6000, (n) => `{"k":1,"id${n}":{"v":[${n}.0]}}`),
    `{"k":1,${numbered(5000, (n) => `"key${n}":1.0`)}}`,
    `{"k":1,"deep":${'['.repeat(3000)}1.0${']'.repeat(3000)}}`,
    `{"k":1,"long":"${'\\n'.repeat(100_000)}","n":1.0}`,
    `{"k":1,"longer":"${'x'.repeat(2_000_000)}","n":1.0}`,
    '{"k":1}',
  ];
  expect(
    (await written(
      from(fileOf(joined(lines)))
        .ndjson()
        .where({ k: 1 }),
    )) === joined(lines),
  ).toBe(true);
});

test('many needles find what each finds alone', async () => {
  const directory = scratch();
  const words = (minLength, maxLength) =>
    fc.array(fc.constantFrom(...'kKs-éÉ\u212aſ'), { minLength, maxLength, size: 'max' }).map((parts) => parts.join(''));
  const property = fc.asyncProperty(
    fc.array(words(3, 7), { minLength: 33, maxLength: 60 }),
    fc.array(words(0, 9), { minLength: 30 }),
    fc.boolean(),
    async (needles, lines, ignoreCase) => {
      const toPattern = (needle) => new RegExp(needle, (ignoreCase ? 'i' : '') + (/[^ -~]/.test(needle) ? 'u' : ''));
      const expected = lines.filter((line) => needles.some((needle) => toPattern(needle).test(line)));
      const source = from(directory.write('words', joined(lines)));
      expect(await source.contains(needles, { ignoreCase }).text().toArray()).toEqual(expected);
      expect(await source.text().contains(needles, { ignoreCase }).toArray()).toEqual(expected);
    },
  );
  await fc.assert(property, propertyOptions(20));
});

test('so do many needles in the cells of CSV', async () => {
  const needles = numbered(100, (index) => `--contains=Ü${index}x`);
  const file = fileOf('a,b\nü7x,1\n2,Ü99x\nÜ101x,3\nÜ5,x\n');
  const count = async (...flags) =>
    (await startCli(['count', file, '--format=csv', ...needles, ...flags]).exited).stdout;
  expect([await count(), await count('-i')]).toEqual(['1\n', '2\n']);
});

test('so do needles too many for the table of states', async () => {
  const random = seededRandom(1);
  const needles = numbered(4000, () => String.fromCharCode(...numbered(12, () => 33 + random() * 94)));
  const lines = needles
    .slice(-300)
    .map((needle, index) => `${needles[index].slice(0, 11)}${index % 2 ? needle : needle.slice(0, 11)}`);
  const expected = lines.filter((line) => needles.some((needle) => line.includes(needle)));
  expect(
    await from(fileOf(joined(lines)))
      .contains(needles)
      .text()
      .toArray(),
  ).toEqual(expected);
  expect(expected.length).toBeGreaterThanOrEqual(150);
});

// The kernel looks up the keys of a small table, and JavaScript those of a large one.
test.each([3, 700, 9000])('%i keys of every length are found among rows that are near them', async (size) => {
  const keyOf = (number) => (number % 7 === 0 ? number : `${number}`.padEnd(number % 20, number % 2 ? '_' : 'é'));
  const keys = Array.from({ length: 30_000 }, (_, row) => keyOf((row * 7919) % (size * 2)));
  const rows = from(Buffer.from(keys.map((key) => `${JSON.stringify({ key })}\n`).join(''))).ndjson();
  const counts = new Map();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  expect([...(await rows.countBy('key'))]).toEqual([...counts]);
  const wanted = new Set(Array.from({ length: size }, (_, number) => keyOf(number)));
  expect(await rows.where({ key: [...wanted] }).count()).toBe(keys.filter((key) => wanted.has(key)).length);
});
