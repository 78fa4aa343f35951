import { text } from 'node:stream/consumers';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined } from '../support/files';

test("without quotes, a line that would be PostgreSQL's end marker is a bad record", async () => {
  const file = fileOf(joined(['a', '\\.', '\\.x'].map((v) => JSON.stringify({ v, w: v }))));
  const write = (rows) => text(rows.toReadable({ format: 'csv', quote: false }));
  for (const narrow of [(rows) => rows.select(['v']), (rows) => rows.map(({ v }) => ({ v }))]) {
    await expect(write(narrow(from(file).ndjson()))).rejects.toMatchObject({ code: 'ERR_INVALID_VALUE', line: 2 });
    expect(await write(narrow(from(file, { onError: () => {} }).ndjson()))).toBe('v\na\n\\.x\n');
  }
  expect(await write(from(file).ndjson())).toContain('\n\\.,\\.\n');
});
