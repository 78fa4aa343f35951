import fc from 'fast-check';
import { from } from 'seamline';
import { beforeAll, expect, test, vi } from 'vitest';
import { findRequiredLiterals } from '../../src/text/blocks/required-literals';
import { ByteSearch } from '../../src/text/blocks/search';
import { fileOf, joined, numbered } from '../support/files';
import { propertyOptions, runScript } from '../support/runs';

// With the Kelvin sign and the long s, which Unicode folds to K and S.
const LETTERS = [...'aaabbAkKs15\u212a\u017f é\u00c9処😀\ufffd'];
const ATOMS = [
  ...LETTERS,
  ...String.raw`ab ba ak . \w \s \n \r \x61 \u006b \ud83d \ude00 \u{61} \p{L} [a] [^a] [ab] [\q{ab}] [[a]] \1 \d \D [1-4] [5a] [0-a] [\0-1] [é-ê] []`.split(
    ' ',
  ),
];
const QUANTIFIERS = ['?', '*', '+', '+?', '{0}', '{1}', '{2}', '{0,2}', '{1,2}', '{2,}'];
const GROUPS = ['(', '(?:', '(?=', '(?!', '(?<=', '(?<!', '(?i:', '(?-i:'].filter((open) => compile(`${open}a)`, ''));

function compile(source, flags) {
  try {
    return new RegExp(source, flags);
  } catch {
    return undefined;
  }
}

const { source: sources } = fc.letrec((tie) => ({
  source: fc.oneof(
    { arbitrary: tie('sequence'), weight: 3 },
    fc.array(tie('sequence'), { minLength: 2, maxLength: 3 }).map((choices) => choices.join('|')),
  ),
  sequence: fc.array(tie('term'), { minLength: 1, maxLength: 4 }).map((terms) => terms.join('')),
  term: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: fc.constantFrom(...ATOMS), weight: 6 },
    fc.constantFrom('^', '$', '\\b', '\\B', ''),
    fc.tuple(fc.constantFrom(...ATOMS), fc.constantFrom(...QUANTIFIERS)).map((parts) => parts.join('')),
    fc
      .tuple(fc.constantFrom(...GROUPS), tie('source'), fc.constantFrom('', '', '', '?', '+', '{2}'))
      .map(([open, inside, quantifier]) => `${open}${inside})${quantifier}`),
  ),
}));
const patterns = fc
  .tuple(sources, fc.subarray([...'gimsy']), fc.constantFrom('', '', 'u', 'v'))
  .map(([source, flags, unicode]) => compile(source, flags.join('') + unicode))
  .filter(Boolean);
const texts = fc.array(fc.constantFrom(...LETTERS), { maxLength: 7 }).map((letters) => letters.join(''));

const finds = (pattern, text) => text.search(pattern) >= 0;
const lowerAscii = (text) => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** The parser is loaded only once a thread has seen enough input. */
beforeAll(() =>
  from(Buffer.alloc(2 * 1024 * 1024, `${'x'.repeat(99)}\n`), { workers: 0 })
    .matches(/y/)
    .count(),
);

test.each([
  [/ERROR svc-1\d id/, [['ERROR svc-1'], [' id']]],
  [/(GET|POST) \/api/, [[' /api'], ['GET', 'POST']]],
  [/colou?r(?:ed)?/, [['colo'], ['r']]],
  [/^a[.]b{3}\b(c)+d/, [['a.bbbc'], ['d']]],
  [/(?<=user=)\w+(?!guest)/, [['user=']]],
  [/disk full/iu, [[' full'], ['di']]],
  [/Größe 処理/i, [['e 処理'], ['Gr']]],
  [/a\ufffdb😀?/, [['a'], ['b']]],
  [/error|\d+/, []],
  [/error|/, []],
])('%s requires %j', (pattern, clauses) => {
  expect(findRequiredLiterals([pattern]).clauses).toEqual(clauses);
});

test.each([
  [/ERROR svc-1\d id/, ['ERROR svc-10 id…ERROR svc-19 id']],
  [/(GET|POST) \/api/, ['GET /api', 'POST /api']],
  [/colou?r/i, ['color', 'colour']],
  [/.*took \d+/, ['took 0…took 9']],
  [/ [54]\d{2} /, [' 400 … 599 ']],
  [/a[xz]é/, ['axé', 'azé']],
  [/\d{3}/, undefined],
  [/^ERROR/, undefined],
  [/ERROR/y, undefined],
  [/a\d+b/, undefined],
  [/x[a-f]/i, undefined],
  [/disk/iu, undefined],
  [/\u{d83d}\u{de00}/u, undefined],
  [/x(a|c){6}x/, undefined],
  [/x(((a{64}){64}){64}){64}x/, undefined],
])('%s is spelled out as %j', (pattern, expected) => {
  const show = ({ lowest, highest }) => (lowest === highest ? lowest : `${lowest}…${highest}`);
  expect(findRequiredLiterals([pattern]).texts?.map(show)).toEqual(expected);
});

test('a search for the texts of some patterns finds just what they do', () => {
  const pool = fc.sample(texts, { ...propertyOptions(1), numRuns: 200 });
  let found = 0;
  const property = fc.property(fc.array(patterns, { minLength: 1, maxLength: 2 }), (given) => {
    const { texts, ignoresCase } = findRequiredLiterals(given);
    if (!texts) return;
    const [lowest, highest] = ['lowest', 'highest'].map((end) => texts.map((text) => text[end]));
    const search = new ByteSearch(lowest, ignoresCase, highest);
    const expected = pool.filter((text) => given.some((pattern) => finds(pattern, text)));
    found += expected.length;
    expect(pool.filter((text) => search.areIn(Buffer.from(text)))).toEqual(expected);
  });
  fc.assert(property, propertyOptions(2000));
  expect(found).toBeGreaterThan(1000);
});

test('a pattern that the parser cannot read requires nothing', () => {
  expect(findRequiredLiterals([{ toString: () => '/abc(?@future)/' }]).clauses).toEqual([]);
});

test('whatever some patterns find holds their literals', () => {
  const pool = fc.sample(texts, { ...propertyOptions(1), numRuns: 300 });
  let checked = 0;
  const property = fc.property(fc.array(patterns, { minLength: 1, maxLength: 2 }), (given) => {
    const { clauses, ignoresCase } = findRequiredLiterals(given);
    const fold = ignoresCase ? lowerAscii : String;
    for (const text of clauses.length > 0 ? pool : []) {
      if (!given.some((pattern) => finds(pattern, text))) continue;
      const bytes = Buffer.from(fold(text));
      checked++;
      if (!clauses.every((clause) => clause.some((literal) => bytes.includes(fold(literal)))))
        throw new Error(`${JSON.stringify(text)} lacks one of ${JSON.stringify(clauses)}`);
    }
  });
  fc.assert(property, propertyOptions(1500));
  expect(checked).toBeGreaterThan(2000);
});

/** Lines that hold no literal, among which a search pays. */
const FILLER = '-+-+-+-+-+\n'.repeat(40);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const INPUTS = {
  utf8: [Buffer.from, {}],
  crlf: [(text) => Buffer.from(text.replaceAll('\n', '\r\n')), {}],
  delimited: [(text) => Buffer.from(text.replaceAll('\n', 'b;')), { delimiter: 'b;' }],
  multiline: [Buffer.from, { recordStart: /^[-a]/ }],
  utf16: [utf16, { encoding: 'utf-16le' }],
  untranscoded: [utf16, { encoding: 'utf-16le', transcode: false }],
  latin1: [(text) => Buffer.from(text, 'latin1'), { encoding: 'latin1' }],
  invalid: [(text) => Buffer.from(text).map((byte) => (byte === 0xa9 ? 0x61 : byte)), {}],
  replaced: [(text) => Buffer.from(text).map((byte) => (byte === 0xa9 ? 0x61 : byte)), { onInvalidText: 'replace' }],
};

test('matches() keeps the records, and reports the faults, that testing each record does', async () => {
  const property = fc.asyncProperty(
    patterns,
    fc.array(texts, { minLength: 20, maxLength: 40 }),
    fc.constantFrom(...Object.keys(INPUTS)),
    fc.boolean(),
    async (pattern, lines, name, invert) => {
      const [encode, options] = INPUTS[name];
      const input = encode(FILLER + lines.join('\n'));
      const read = async (start) => {
        const events = [];
        const onError = ({ code, line, offset }) => void events.push({ code, line, offset });
        await start(from(input, { encoding: 'utf-8', ...options, workers: 0, onError }))
          .matches(pattern, { invert })
          .located()
          .forEach(({ value, line, offset }) => events.push({ bytes: value.toString('hex'), line, offset }));
        return events;
      };
      // After a function, the records come one at a time.
      expect(await read((records) => records)).toEqual(await read((records) => records.filter(() => true)));
    },
  );
  const lines = ['ab', 'b aB', 'é', 'aé', 'a', 'b', '', 'bé', 'a1', 'a5'];
  const examples = Object.keys(INPUTS).flatMap((name) => [
    [/ab/i, lines, name, false],
    [/aé|a\nb/, lines, name, true],
    [/a[\0-1]/, lines, name, false],
    [/a[0-b]/, lines, name, true],
  ]);
  await fc.assert(property, { ...propertyOptions(120), examples });
});

const FORMATS = {
  // Every other `a` is an escape, which no search of bytes finds.
  ndjson: (cells) =>
    cells.map((cell, index) => `{"f":${JSON.stringify(cell).replace('a', index % 2 ? 'a' : '\\u0061')}}`),
  csv: (cells) => ['f,g', ...cells.map((cell) => `"${cell.replace('b', '""')}",1`)],
};

test('where() keeps the rows that testing each field does', async () => {
  const property = fc.asyncProperty(
    patterns,
    fc.array(texts, { minLength: 20, maxLength: 40 }),
    fc.constantFrom(...Object.keys(FORMATS)),
    async (pattern, cells, format) => {
      const input = Buffer.from(joined(FORMATS[format]([...FILLER.split('\n'), ...cells])));
      const rows = from(input, { encoding: 'utf-8', workers: 0 })[format]();
      const expected = await rows.filter(({ f }) => f !== '' && finds(pattern, f)).toArray();
      expect(await rows.where({ f: { matches: pattern } }).toArray()).toEqual(expected);
    },
  );
  await fc.assert(property, propertyOptions(60));
});

test('where() finds a value whose text its bytes do not spell', async () => {
  const lines = [...numbered(200, () => '{"f":"other"}'), '{"f":1e3}', '{"f":"\\u0031000"}', '{"f":"1000"}'];
  const rows = from(Buffer.from(joined(lines)), { workers: 0 }).ndjson();
  expect(await countTests(/1000/, () => rows.where({ f: { matches: /1000/ } }))).toEqual({ count: 3, tests: 3 });
});

async function countTests(pattern, build) {
  const spy = vi.spyOn(RegExp.prototype, 'test');
  try {
    const count = await build().count();
    return { count, tests: spy.mock.contexts.filter(({ source }) => source === pattern.source).length };
  } finally {
    spy.mockRestore();
  }
}

const countMatching = (lines, pattern, options) =>
  countTests(pattern, () => from(Buffer.from(joined(lines)), { workers: 0 }).matches(pattern, options));

test('a pattern is run only on the lines that hold its rarest literal', async () => {
  const lines = numbered(500, (number) => `everywhere ${number} ${number % 100 === 0 ? 'rare' : 'usual'}`);
  expect(await countMatching(lines, /everywhere [12]\d+ rare/)).toEqual({ count: 2, tests: 5 });
  expect(await countMatching(lines, /[12]\d+ (RARE|odd)/i, { invert: true })).toEqual({ count: 498, tests: 5 });
});

test('a pattern that can be spelled out is not run at all', async () => {
  const lines = numbered(500, (number) => `status ${number} ${number % 2 ? 'odd' : 'even'}`);
  expect(await countMatching(lines, / 4\d\d odd/)).toEqual({ count: 50, tests: 0 });
  expect(await countMatching(lines, /ODD|500/i, { invert: true })).toEqual({ count: 249, tests: 0 });
});

test('a literal in most lines is not searched for', async () => {
  const lines = numbered(500, (number) => (number % 10 === 0 ? 'rare' : `usual${number}`));
  expect(await countMatching(lines, /usual\d$/)).toEqual({ count: 9, tests: 500 });
});

test('a new process and its workers load the parser and find the lines', async () => {
  const lines = numbered(12_000, (number) => `${number % 50 ? 'INFO' : 'ERROR'} svc-${number % 23} id`.padEnd(99));
  const script = `
    import { from } from 'seamline';
    for (const workers of [0, 1])
      console.log(await from(process.argv[1], { workers, readSize: 65536 }).matches(/ERROR svc-1\\d id/).count());`;
  const { stdout } = await runScript(script, [], fileOf(joined(lines)));
  expect(stdout).toBe(`${lines.filter((line) => /ERROR svc-1\d id/.test(line)).length}\n`.repeat(2));
});

test('parse() counts the lines that lack its literal as skipped, without trying them', async () => {
  const lines = numbered(600, (number) => (number % 100 === 50 ? `ERROR ${number % 200 === 50 ? 7 : 'x'}` : 'INFO 1'));
  const pattern = /ERROR (?<code>\d)/;
  const spy = vi.spyOn(RegExp.prototype, 'exec');
  const rows = [];
  const { skipped } = await from(Buffer.from(joined(lines)), { workers: 0, onError: 'skip' })
    .parse(pattern)
    .forEach((row) => rows.push(row));
  const tries = spy.mock.contexts.filter(({ source }) => source === pattern.source).length;
  spy.mockRestore();
  expect({ rows, skipped, tries }).toEqual({ rows: Array(3).fill({ code: '7' }), skipped: 597, tries: 3 });
});

test('counting bad records gives the rows and totals that hearing of each does', async () => {
  const line = fc.constantFrom(
    'ERROR 1',
    'ERROR 2 x',
    'ERROR x',
    'ERROR 3 \xff',
    ...Array(12).fill('INFO\nINFO\nINFO'),
  );
  const property = fc.asyncProperty(
    fc.array(line, { minLength: 30, maxLength: 80 }),
    fc.record({ workers: fc.constantFrom(0, 2), chunkSize: fc.constantFrom(50, 400, 4096) }),
    fc.constantFrom(2, 1000),
    async (lines, cutting, limit) => {
      const file = fileOf(Buffer.from(joined(lines), 'latin1'));
      const read = async (options) => {
        const rows = [];
        const { skipped } = await from(file, { encoding: 'utf-8', ...options })
          .parse(/ERROR (?<code>\w)/, { columns: { code: 'number' } })
          .located()
          .take(limit)
          .forEach((row) => rows.push(row));
        return { rows, skipped };
      };
      expect(await read({ ...cutting, onError: 'skip' })).toEqual(await read({ workers: 0, onError() {} }));
    },
  );
  await fc.assert(property, propertyOptions(40));
});
