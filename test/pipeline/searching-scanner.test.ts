import fc from 'fast-check';
import { processFile } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { propertyOptions } from '../support/runs';

test('a scanner that searches sees every line, whenever it starts to ask for more', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom('', 'a', 'ab', 'b ab ab', 'ba', 'é'), { minLength: 80, maxLength: 200 }),
    fc.constantFrom('\n', '\r\n'),
    fc.constantFrom('', 'ab', 'b'),
    fc.nat(250),
    async (first, lineEnd, last, textFrom) => {
      const lines = last ? [...first, last] : first;
      const seen = [];
      const onLine = (line) => void seen.push([line.includes('ab'), seen.length >= textFrom && line.text]);
      await processFile(fileOf(first.join(lineEnd) + lineEnd + last), { onLine }, { readSize: 48 });
      expect(seen).toEqual(lines.map((line, index) => [line.includes('ab'), index >= textFrom && line]));
    },
  );
  await fc.assert(property, propertyOptions(30));
});
