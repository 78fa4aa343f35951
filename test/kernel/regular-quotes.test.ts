import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsKernel } from '../../src/kernel/js-kernel';
import { createWasmKernel } from '../../src/kernel/wasm-kernel';
import { propertyOptions } from '../support/runs';

const wasm = createWasmKernel();
const regular = fc.constantFrom(
  'a,',
  ',',
  '"",',
  '"a,b",',
  '"a"\n',
  '"a"\r\n',
  'abc\r\n',
  '\n',
  `"${'x,'.repeat(40)}",`,
);
const odd = fc.constantFrom('"', '\r', ' ', '\\', 'a', '"a""b",', '"a\nb",', '"a\r\nb"\r');

test('rows that are mostly regular are indexed as the plain code does it', () => {
  const parts = fc.array(fc.oneof({ arbitrary: regular, weight: 25 }, { arbitrary: odd, weight: 1 }), {
    maxLength: 120,
    size: 'max',
  });
  const syntaxes = fc.record({
    separator: fc.constant(0x2c),
    quote: fc.constantFrom(0x22, 0x22, 0x22, -1),
    escape: fc.constantFrom(0x22, 0x22, 0x5c),
    trims: fc.boolean(),
  });
  const property = fc.property(parts, syntaxes, (texts, given) => {
    const bytes = Buffer.from(texts.join(''));
    const syntax = given.quote < 0 ? { ...given, escape: -1 } : given;
    expect(wasm.indexCsv(bytes, syntax)).toEqual(jsKernel.indexCsv(bytes, syntax));
  });
  fc.assert(property, propertyOptions(1000));
});
