import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { rejection } from '../support/runs';

test('rows that are refused for a .json file are told of the format that writes one', async () => {
  const rows = from(Buffer.from('{"a":1}\n')).ndjson();
  const target = fileOf('', 'x.json');
  expect((await rejection(rows.toFile(target))).message).toMatch("format: 'json' for one array");
  await rows.toFile(target, { format: 'json' });
  expect(JSON.parse(readFileSync(target, 'utf8'))).toEqual([{ a: 1 }]);
});
