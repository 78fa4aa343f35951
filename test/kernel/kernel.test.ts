import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { CSV_STATES } from '../../src/kernel/csv-syntax';
import { jsKernel } from '../../src/kernel/js-kernel';
import { Needle } from '../../src/kernel/needle';
import { createWasmKernel } from '../../src/kernel/wasm-kernel';
import { fileOf, joined, numbered } from '../support/files';
import { propertyOptions, runScript } from '../support/runs';

const wasm = createWasmKernel();
const textOf = (letters, limits) =>
  fc
    .array(fc.constantFrom(...letters), { size: 'max', ...limits })
    .map((parts) => Buffer.from(parts.join(''), 'latin1'));
const haystacks = textOf(
  ['a', 'A', 'b', '\0', '@', '`', '\n', '\r', '\xff', ',', '"', '"', '\\', ' ', '\t', 'z'.repeat(37)],
  { maxLength: 150 },
);

/** Scans the bytes where they lie in the kernel's memory, among others that would match. */
function inPlace(bytes, shift) {
  const [memory] = wasm.residentBuffers;
  memory.fill('a\n"\r,', 0, 8192).set(bytes, shift);
  return memory.subarray(shift, shift + bytes.length);
}

function expectTwins(method, bytes, shift, ...rest) {
  const expected = jsKernel[method](bytes, ...rest);
  expect(wasm[method](bytes, ...rest), method).toEqual(expected);
  expect(wasm[method](inPlace(bytes, shift), ...rest), `${method} in place`).toEqual(expected);
}

test('the SIMD kernel and its twin find the same lines and matches', () => {
  const needles = textOf(['a', 'A', 'b', '@', 'z', 'zzzzzzzzzzzzzzzzzz'], { minLength: 1, maxLength: 3 });
  const property = fc.property(
    haystacks,
    fc.nat(70),
    needles,
    fc.boolean(),
    fc.boolean(),
    fc.nat(5),
    (bytes, shift, plain, ignoresCase, dropsCr, rangeAt) => {
      const syntax = { terminator: 10, dropsCr };
      const withByte = (byte) => Buffer.from(rangeAt > 2 ? plain : Array.from(plain).toSpliced(rangeAt, 0, byte));
      const needle = new Needle(withByte(0x22), ignoresCase, withByte(0x40));
      if (shift % 2) needle.tune(bytes);
      expectTwins('narrowUtf16', bytes, shift, dropsCr);
      expectTwins('countByte', bytes, shift, 10);
      expectTwins('indexLines', bytes, shift, syntax);
      expectTwins('findAll', bytes, shift, needle);
      expectTwins('matchLines', bytes, shift, syntax, needle);
    },
  );
  fc.assert(property, propertyOptions(300));
});

test('a match at every byte of the largest input is found once, and overwrites no other buffer', () => {
  const [neighbour] = wasm.residentBuffers;
  neighbour.fill('z');
  const bytes = Buffer.alloc(neighbour.length, 'a');
  const found = wasm.findAll(bytes, new Needle(Buffer.from('aaa')));
  expect([found.length, found.every((start, index) => start === index)]).toEqual([bytes.length - 2, true]);
  expect(neighbour.equals(Buffer.alloc(neighbour.length, 'z'))).toBe(true);
});

test('the SIMD kernel and its twin read CSV alike', () => {
  const quoting = fc.constantFrom([34, 34], [34, 34], [34, 92], [-1, -1]);
  const property = fc.property(
    haystacks,
    fc.nat(70),
    fc.constantFrom(44, 9, 32),
    quoting,
    fc.boolean(),
    (bytes, shift, separator, [quote, escaper], trims) => {
      const syntax = { separator, quote, escape: escaper, trims };
      for (const state of quote < 0 ? [0, 1] : CSV_STATES) expectTwins('scanCsv', bytes, shift, syntax, state);
      expectTwins('indexCsv', bytes, shift, syntax);
    },
  );
  fc.assert(property, propertyOptions(500));
});

test.each(['\n', ','])('an input of nothing but %j, too dense for the kernel’s memory, is still indexed', (byte) => {
  const bytes = Buffer.alloc(1024 * 1024, byte);
  const lines = { terminator: 10, dropsCr: true };
  expect(wasm.indexLines(bytes, lines).table.length).toBe(byte === ',' ? 4 : bytes.length * 4);
  expect(wasm.matchLines(Buffer.alloc(bytes.length, 'a\n'), lines, new Needle(Buffer.from('a'))).table.length).toBe(
    bytes.length * 2,
  );
  expect(wasm.findAll(bytes, new Needle(Buffer.from(byte))).at(-1)).toBe(bytes.length - 1);
  const syntax = { separator: 44, quote: 34, escape: 34, trims: true };
  const flatten = ({ table, cells }) => Buffer.concat([Buffer.from(table.buffer), Buffer.from(cells.buffer)]);
  expect(flatten(wasm.indexCsv(bytes, syntax)).equals(flatten(jsKernel.indexCsv(bytes, syntax)))).toBe(true);
});

test('a needle of any length is found, and leaves the rest of the kernel as it was', () => {
  const elements = Buffer.from('{"a":"}\\""},\n{"b":[]},');
  const index = () => Array.from(wasm.indexElements(elements, 1));
  const expected = index();
  expect(expected).toHaveLength(8);
  for (let length = 256; length <= 8192; length += 256) {
    const bytes = Buffer.alloc(length, '7');
    expect(Array.from(wasm.findAll(Buffer.from(`x${bytes}x`), new Needle(bytes))), `${length} bytes`).toEqual([1]);
    expect(index(), `after ${length} bytes`).toEqual(expected);
  }
});

test('a process without WebAssembly gives the same count', async () => {
  const file = fileOf(joined(numbered(5000)));
  const script = `
    import { from } from 'seamline';
    console.log(typeof WebAssembly, await from(process.argv[1], { workers: 1 }).contains('7').count());`;
  const { stdout } = await runScript(script, ['--jitless'], file);
  expect(stdout).toBe(`undefined ${await from(file).contains('7').count()}\n`);
  expect(stdout).toContain(' 1355');
});
