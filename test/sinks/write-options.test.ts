import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

const ROWS = '{"a":"x\\"y","b":1.10}\n{"a":null,"b":null}\n{"a":"","b":"\\\\N"}\n';

test.each([
  [{ format: 'json' }, '[\n{"a":"x\\"y","b":1.10},\n{"a":null,"b":null},\n{"a":"","b":"\\\\N"}\n]\n'],
  [{ bom: true, lineEnd: '\r\n' }, '\ufeffa,b\r\n"x""y",1.10\r\n"",\r\n,\\N\r\n'],
  [{ quote: false }, 'a,b\nx"y,1.10\n,\n,\\N\n'],
  [{ nullAs: '\\N' }, 'a,b\n"x""y",1.10\n\\N,\\N\n,"\\N"\n'],
  [{ nullAs: '' }, 'a,b\n"x""y",1.10\n,\n"",\\N\n'],
])('%j is written alike at every cut', async (options, expected) => {
  const output = scratch().path('out.csv');
  for (const cut of CUTS) {
    await from(fileOf(ROWS), cut).ndjson().toFile(output, options);
    expect(readFileSync(output, 'utf8')).toBe(expected);
  }
});

test('an array is whole when it is empty, and in each partition', async () => {
  const { path } = scratch();
  await from(fileOf('')).ndjson().toFile(path('none.json'), { format: 'json' });
  expect(readFileSync(path('none.json'), 'utf8')).toBe('[]\n');
  await from(fileOf('{"k":1}\n{"k":2}\n{"k":1}'))
    .ndjson()
    .toPartitions(path(), { by: 'k', format: 'json', lineEnd: '\r\n' });
  expect(readFileSync(path('1.json'), 'utf8')).toBe('[\r\n{"k":1},\r\n{"k":1}\r\n]\r\n');
});

test('what cannot be written so is refused', async () => {
  const { path } = scratch();
  const lines = from(fileOf('{"a":"x"}\n{"a":"x,y"}\nplain\n'));
  const invalid = { code: 'ERR_INVALID_VALUE' };
  expect(await rejection(lines.ndjson().toFile(path('a.csv'), { quote: false }))).toMatchObject({
    ...invalid,
    line: 2,
  });
  expect(await rejection(lines.toFile(path('a.json'), { format: 'json' }))).toMatchObject({ ...invalid, line: 3 });
  const resumable = from(fileOf('1\n'), { checkpoint: path('state') });
  await expect(resumable.toFile(path('b.json'), { format: 'json' })).rejects.toThrow('Write NDJSON');
});

test('lines that are added to a file get one mark, and their line ends', async () => {
  const { path, write } = scratch();
  for (const content of ['a\n1\n', 'a\n1\n2\n']) {
    const lines = from(write('in.csv', content), { checkpoint: path('state') });
    await lines.toFile(path('out.txt'), { bom: true, lineEnd: '\r\n' });
  }
  expect(readFileSync(path('out.txt'), 'utf8')).toBe('\ufeffa\r\n1\r\n2\r\n');
});

test.each([
  ['a.json', '[\n{"a":1}\n]\n', 'count', '3\n'],
  ['a.json', '[\n{"a":1}\n]\n', 'cat --select a --to json', '[\n{"a":1}\n]\n'],
  ['a.txt', '{"r":[{"a":NaN},{"a":"z"},null]}', 'cat --at r --allow-nan -v --contains z', '{"a":null}\nnull\n'],
  ['a.tsv', 'a\tb\n5" disk\tx, y\n', 'cat --no-quote', 'a\tb\n5" disk\tx, y\n'],
  [
    'a.ndjson',
    '{"a":null,"b":"x,y"}',
    'cat --to csv --bom --line-end crlf --null-as NA --output-separator ; --no-output-quote',
    '\ufeffa;b\r\nNA;x,y\r\n',
  ],
])('%s of %j with seamline %s', async (name, content, command, stdout) => {
  expect(await startCli([...command.split(' '), fileOf(content, name)]).exited).toMatchObject({ stdout, stderr: '' });
});
