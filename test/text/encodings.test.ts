import iconv from 'iconv-lite';
import { detectEncoding, from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files.js';
import { CUTS, outcome, rejection } from '../support/runs.js';

// iconv-lite fills its table at the first use.
iconv.getCodec('utf8');
const NAMES = Object.keys(iconv.encodings).filter((name) => !/^(_|base64$|hex$)/.test(name));
const SAMPLES = [...'aZ9é€ßЖяΩשعกơ中表ソ鹿한ｱ😀'];

function writable(name, characters) {
  return characters.filter((character) => iconv.decode(iconv.encode(character, name), name) === character);
}

test('every name that iconv-lite knows reads back what it writes', async () => {
  const directory = scratch();
  const wrong = [];
  for (const encoding of NAMES) {
    const characters = writable(encoding, SAMPLES);
    const lines = [characters.join(''), '', characters.toReversed().join(' ')];
    const file = directory.write(encoding, iconv.encode(lines.join('\r\n'), encoding));
    const { records, error } = await outcome(from(file, { encoding, chunkSize: 16 }).text());
    if (error || records.join('\n') !== lines.join('\n')) wrong.push([encoding, records, error?.message]);
  }
  expect(NAMES.length).toBeGreaterThan(400);
  expect(wrong).toEqual([]);
});

test.each([
  ['utf-8', 3],
  ['utf-16le', 2],
  ['utf-16be', 2],
  ['utf-32le', 4],
  ['utf-32be', 4],
])('%s is detected with its mark and without, and only the first mark is dropped', async (encoding, bomLength) => {
  const lines = ['first line', '\ufeffਊĊ😀', 'the last line'];
  for (const mark of ['\ufeff', '']) {
    const bytes = iconv.encode(mark + lines.join('\n'), encoding);
    expect(detectEncoding(bytes)).toEqual({ encoding, bomLength: mark ? bomLength : 0 });
    expect(await from(fileOf(bytes), { chunkSize: 4, readSize: 3 }).toArray()).toEqual(
      lines.map((line) => Buffer.from(line)),
    );
  }
});

test('what shows no other encoding is UTF-8', () => {
  for (const text of ['', 'a', 'one\0two\0three\0', '\0\0\0\0\0\0\0\0']) {
    expect(detectEncoding(Buffer.from(text))).toEqual({ encoding: 'utf-8', bomLength: 0 });
  }
  expect(() => detectEncoding('text')).toThrow('must be a Buffer');
});

test.each(CUTS)('a trail byte is neither a delimiter nor a match, with %j', async (options) => {
  const file = fileOf(iconv.encode('ポ表|ポポ|a\\', 'shift_jis'));
  const records = from(file, { ...options, encoding: 'shift_jis', delimiter: '|' });
  expect(await records.text().toArray()).toEqual(['ポ表', 'ポポ', 'a\\']);
  expect(await records.contains('\\').count()).toBe(1);
});

test("transcode: false gives the file's own bytes, and still searches and decodes text", async () => {
  const lines = from(fileOf(Buffer.from('\ufeffé\nb\n', 'utf16le')), { transcode: false });
  expect(await lines.contains('é').toArray()).toEqual([Buffer.from('é', 'utf16le')]);
  expect(await lines.text().toArray()).toEqual(['é', 'b']);
  expect(await lines.filter(Boolean).text().toArray()).toEqual(['é', 'b']);
});

test.each([
  ['utf-8', [0xff]],
  ['utf-16le', [0, 0xd8]],
  ['utf-32be', [0, 0x11, 0, 0]],
  ['shift_jis', [0x81]],
  ['windows-1252', [0x81]],
])('invalid %s is an error, or is replaced', async (encoding, bad) => {
  const start = iconv.encode('ok\n', encoding);
  const file = fileOf(Buffer.concat([start, Buffer.from(bad), iconv.encode('\nz', encoding)]));
  const error = { code: 'ERR_INVALID_TEXT', line: 2, offset: start.length };
  expect(await outcome(from(file, { encoding }).text())).toMatchObject({ records: ['ok'], error });
  expect(await from(file, { encoding, onInvalidText: 'replace' }).text().toArray()).toEqual(['ok', '\ufffd', 'z']);
});

test('invalid UTF-8 passes every stage that does not need its text', async () => {
  const lines = from(fileOf(Buffer.from('caf\xe9\n', 'latin1')));
  expect(await Promise.all([lines.count(), lines.contains('caf').count(), lines.matches(/^c/).count()])).toEqual([
    1, 1, 1,
  ]);
  for (const search of [lines.contains('é'), lines.matches(/é/)]) {
    expect((await rejection(search.count())).code).toBe('ERR_INVALID_TEXT');
  }
});

test.each(['', 'hex', 'Base-64', '_sbcs', 'constructor'])('%j is an unknown encoding', async (encoding) => {
  await expect(from(fileOf('a\n'), { encoding }).count()).rejects.toThrow(`Unknown encoding "${encoding}"`);
});
