import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from, processFile } from 'seamline';
import { expect, test } from 'vitest';
import { locatedText } from '../fixtures/jobs/jobs.js';
import { scratch } from '../support/files';
import { outcome, propertyOptions } from '../support/runs';

// BAD stands for bytes that are invalid in the encoding.
const BAD = '\x01';
const COMMON = ['a', 'b', 'E', '|', '|', '\n', '\n', '\n', '\r', '\r\n', ' ', 'xxxxxxxxxxxxx'];
const WIDE = ['é', '€', '😀', '\u010a', '\u0a41', '\u7c00', '\u0d0a'];
const ENCODINGS = [
  { name: 'utf-8', letters: WIDE, bad: [0xff] },
  { name: 'utf-16le', letters: WIDE, bad: [0x00, 0xdc] },
  { name: 'utf-16be', letters: WIDE, bad: [0xdc, 0x00] },
  { name: 'utf-32le', letters: WIDE, bad: [0, 0, 0x11, 0] },
  { name: 'utf-32be', letters: WIDE, bad: [0, 0x11, 0, 0] },
  { name: 'windows-1252', letters: ['é', '€'], bad: [0x81] },
  { name: 'shift_jis', letters: ['ポ', '表', 'ア', 'ｱ', 'ヂ'], bad: [0xfd] },
  { name: 'gb18030', letters: ['億', '亅', '😀', '中'], bad: [0xff] },
  { name: 'big5', letters: ['四', '功', '中'], bad: [0xff] },
  { name: 'euc-jp', letters: ['ポ', '丂', 'ｱ'], bad: [0xff] },
];

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const rarely = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const scenarios = fc.constantFrom(...ENCODINGS).chain((encoding) =>
  fc.record({
    encoding: fc.constant(encoding),
    // Repeating the text makes a file long enough that cuts are proved from a window, rather than walked to.
    text: fc
      .tuple(
        fc.array(fc.constantFrom(...COMMON, ...COMMON, ...encoding.letters, BAD), { maxLength: 40, size: 'max' }),
        fc.constantFrom(1, 1, 1, 1, 300),
      )
      .map(([parts, times]) => parts.join('').repeat(times)),
    hasBom: fc.boolean().map((wanted) => wanted && encoding.name.startsWith('utf')),
    source: fc.constantFrom('file', 'file', 'file', 'stream', 'gzip'),
    route: fc.constantFrom('inline', 'slices', 'job', 'scanner'),
    cut: fc.record({
      chunkSize: fc.integer({ min: 4, max: 40 }),
      readSize: maybe(fc.integer({ min: 1, max: 20 })),
      workers: fc.constantFrom(0, 1, 2, 'auto'),
    }),
    options: fc.record({
      delimiter: maybe(fc.constantFrom('|', '||', '\n\n', '\r\n', 'aba', '\n', encoding.letters[0])),
      recordStart: rarely(fc.constantFrom(/^E/, /b$/g)),
      maxRecordBytes: rarely(fc.integer({ min: 1, max: 24 })),
      fromLine: rarely(fc.integer({ min: 1, max: 4 })),
      toLine: rarely(fc.integer({ min: 4, max: 900 })),
      start: rarely(fc.oneof(fc.nat(30), fc.nat(9000))),
      end: rarely(fc.oneof(fc.integer({ min: 9000, max: 20000 }), fc.integer({ min: 30, max: 90 }))),
    }),
  }),
);

/** The plain serial reader: splits the text as a string, and works out offsets by encoding it. */
function readSerially(text, encode, bomLength, { delimiter, recordStart, maxRecordBytes = Infinity, ...span }) {
  const terminator = delimiter ?? (text.includes('\r') && !text.includes('\n') ? '\r' : '\n');
  const parts = text.split(terminator);
  const records = [];
  let offset = bomLength;
  for (const [index, part] of parts.entries()) {
    const isLast = index === parts.length - 1;
    if (isLast && part === '') break;
    const value = delimiter === undefined && !isLast ? part.replace(/\r$/, '') : part;
    const end = offset + encode(value).length;
    if (recordStart && index > 0 && value.search(recordStart) < 0)
      Object.assign(records.at(-1), { value: `${records.at(-1).value}\n${value}`, end });
    else records.push({ value, line: index + 1, offset, end });
    offset += encode(part + terminator).length;
  }
  const { fromLine = 1, toLine = Infinity, start = 0, end = Infinity } = span;
  return records
    .filter(({ line, offset }) => line >= fromLine && line <= toLine && offset >= start && offset < end)
    .map(({ value, line, offset, end }) => {
      if (end - offset > maxRecordBytes) return { code: 'ERR_RECORD_TOO_LONG', line, offset };
      return value.includes(BAD) ? { code: 'ERR_INVALID_TEXT', line, offset } : { value, line, offset };
    });
}

function prepare(directory, { encoding, text, hasBom, source, cut, options }) {
  fc.pre(!(options.start > options.end));
  // A line past the limit is judged by its start alone.
  fc.pre(
    !(options.maxRecordBytes && options.recordStart && (options.recordStart.global || options.maxRecordBytes < 4)),
  );
  const encode = (part) =>
    Buffer.concat(
      part
        .split(BAD)
        .flatMap((good) => [Buffer.from(encoding.bad), iconv.encode(good, encoding.name)])
        .slice(1),
    );
  const bom = encode(hasBom ? '\ufeff' : '');
  const bytes = Buffer.concat([bom, encode(text)]);
  const scale = bytes.length > 1000 ? 333 : 1;
  const sizes = { chunkSize: cut.chunkSize * scale, readSize: cut.readSize && cut.readSize * scale };
  const step = sizes.readSize ?? 50 * scale;
  const chunks = Array.from({ length: Math.ceil(bytes.length / step) }, (_, index) =>
    bytes.subarray(index * step, (index + 1) * step),
  );
  return {
    input:
      source === 'stream'
        ? Readable.from(chunks)
        : directory.write('input', source === 'gzip' ? gzipSync(bytes) : bytes),
    given: { ...options, ...cut, ...sizes, encoding: hasBom ? 'auto' : encoding.name },
    expected: readSerially(text, encode, bom.length, options),
  };
}

const position = ({ code, value, line, offset }) => (code ? { code, line, offset } : { value, line, offset });

function open(input, options, route) {
  if (route === 'job') return from(input, options).apply(locatedText);
  // A function first keeps the range off the leased buffers, and on createReadStream.
  const records = route === 'slices' ? from(input, options).map((line) => line) : from(input, options);
  return records.text().located();
}

test('records, offsets, lines and skipped errors are those of a serial read', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    const { input, given, expected } = prepare(directory, scenario);
    const events = [];
    const options = { ...given, onError: (error) => events.push(position(error)) };
    if (scenario.route !== 'scanner') {
      await open(input, options, scenario.route).forEach((record) => events.push(position(record)));
      return void expect(events).toEqual(expected);
    }
    await processFile(input, { onLine: (line) => events.push({ value: line.text, offset: line.offset }) }, options);
    const byOffset = events.toSorted((a, b) => a.offset - b.offset);
    expect(byOffset).toEqual(
      expected.map((event) => (event.code ? event : { value: event.value, offset: event.offset })),
    );
  });
  await fc.assert(property, propertyOptions(140));
});

test('a run ends at the first error in file order, after the records before it', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    const { input, given, expected } = prepare(directory, scenario);
    const { records, error } = await outcome(open(input, given, scenario.route));
    const bad = expected.findIndex((event) => event.code);
    expect([...records, ...(error ? [error] : [])].map(position)).toEqual(
      bad < 0 ? expected : expected.slice(0, bad + 1),
    );
  });
  await fc.assert(property, propertyOptions(30));
});

test('searches and counts agree with a serial read, ordered or not', async () => {
  const directory = scratch();
  const searches = fc.record({
    needles: fc.array(fc.constantFrom('a', 'E', 'e', 'ab', 'xxxx', 'a\r', ' |', 'é', 'É', ''), {
      minLength: 1,
      maxLength: 2,
    }),
    invert: fc.boolean(),
    ignoreCase: fc.boolean(),
  });
  const property = fc.asyncProperty(
    scenarios,
    searches,
    fc.boolean(),
    fc.boolean(),
    async (scenario, { needles, ...flags }, ordered, transcode) => {
      const { input, given, expected } = prepare(directory, {
        ...scenario,
        source: 'file',
        text: scenario.text.replaceAll(BAD, ''),
      });
      const fold = (text) => (flags.ignoreCase ? text.toLowerCase() : text);
      const holds = (text) => needles.some((needle) => fold(text).includes(fold(needle))) !== flags.invert;
      const wanted = expected.filter((event) => !event.code && holds(event.value));
      const found = from(input, { ...given, ordered, transcode, onError: 'skip' }).contains(needles, flags);
      expect(await found.count()).toBe(wanted.length);
      const records = (await found.text().located().toArray()).map(position);
      expect(ordered ? records : records.toSorted((a, b) => a.offset - b.offset)).toEqual(wanted);
    },
  );
  await fc.assert(property, propertyOptions(60));
});
