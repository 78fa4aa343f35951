import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';

const read = (text, options) => from(fileOf(text)).csv(options);
const columns = { id: 'number' };

test('a column that was left out is not taken for another in a different letter case', async () => {
  for (const rows of [read('id,ID\n1,2\n', { columns }), read('id,ID\n1,2\n').select(['id'])])
    for (const use of [
      () => rows.where({ ID: 1 }).count(),
      () => rows.countBy('ID'),
      () => rows.select(['ID']).count(),
    ])
      await expect(use()).rejects.toMatchObject({
        code: 'ERR_UNKNOWN_FIELD',
        message: expect.stringContaining('has been left out'),
      });
});

test('letter case is still free where only one column can be meant', async () => {
  for (const header of ['id,x', 'ID,x'])
    expect(await read(`${header}\n1,2\n`, { columns }).where({ ID: 1 }).count()).toBe(1);
  expect(await read('id,ID\n1,2\n', { columns, otherColumns: 'keep' }).where({ ID: 2 }).count()).toBe(1);
});
