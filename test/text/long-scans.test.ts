import { expect, test } from 'vitest';
import { jsKernel } from '../../src/kernel/js-kernel';
import { Needle } from '../../src/kernel/needle';
import { createWasmKernel } from '../../src/kernel/wasm-kernel';

const wasm = createWasmKernel();
const syntax = { terminator: 10, dropsCr: true };

// The kernel counts line ends in lanes of one byte, which nothing but line ends would be the first to overflow.
test.each([4031, 4032, 4033, 4096, 4097, 20_000])('a needle after %i empty lines is on the right line', (count) => {
  const bytes = Buffer.from(`${'\n'.repeat(count)}needle\n`.repeat(2) + '\n'.repeat(count));
  expect(wasm.countByte(bytes, 10)).toBe(count * 3 + 2);
  for (const needle of [new Needle(Buffer.from('needle')), new Needle(Buffer.from('NEEDLE'), true)]) {
    const found = wasm.matchLines(bytes, syntax, needle);
    expect(found).toEqual(jsKernel.matchLines(bytes, syntax, needle));
    expect(found.table[3]).toBe(count);
  }
});
