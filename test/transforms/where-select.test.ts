import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined } from '../support/files';
import { rejection } from '../support/runs';

const EVENTS = joined([
  '{"id":1,"user":{"name":"Ann"},"code":200,"gone":null}',
  '{"id":2,"user":{"name":"Bo"},"code":"200","tags":["x"]}',
  '{"id":3,"user":null,"code":12345678901234567890,"user.name":"Cy"}',
  'null',
]);
const TABLE = 'id,code,note,day\n1,200,"say ""hi""",2024-01-01\n2,200.0,,2024-01-02\n3,404,true,\n';
const ids = async (rows) => (await rows.toArray()).map(({ id }) => Number(id));

test.each([
  [{ code: 200 }, [1]],
  [{ code: '200' }, [2]],
  [{ code: [200n, 12345678901234567890n] }, [1, 3]],
  [{ 'user.name': ['Ann', 'Cy'] }, [1, 3]],
  [{ 'user.name': 'Ann', id: 2 }, []],
  [{ 'tags.0': 'x' }, [2]],
  [{ gone: null }, [1]],
  [{ ID: 1 }, []],
])('JSON where %o', async (conditions, expected) => {
  expect(await ids(from(fileOf(EVENTS)).ndjson().where(conditions))).toEqual(expected);
});

test.each([
  [{ code: 200 }, undefined, [1]],
  [{ note: true }, undefined, [3]],
  [{ note: ['say "hi"', ''] }, undefined, [1, 2]],
  [{ code: 200 }, { id: 'number', code: 'number' }, [1, 2]],
  [{ note: null }, { id: 'number', note: 'string' }, [2]],
  [{ day: new Date('2024-01-02') }, { id: 'number', day: 'date' }, [2]],
])('CSV where %o with columns %o, on the bytes and on built rows', async (conditions, columns, expected) => {
  const rows = from(fileOf(TABLE)).csv({ columns });
  expect(await ids(rows.where(conditions))).toEqual(expected);
  expect(await ids(rows.filter(() => true).where(conditions))).toEqual(expected);
});

test('select keys by path, and gives null for what is absent or only inherited', async () => {
  const rows = await from(fileOf(EVENTS)).ndjson().select(['user.name', 'toString', 'user.__proto__']).toArray();
  expect(rows).toEqual(
    ['Ann', 'Bo', 'Cy', null].map((name) => ({ 'user.name': name, toString: null, 'user.__proto__': null })),
  );
});

test('rows that are arrays have their fields by index', async () => {
  const rows = from(fileOf('a,1\nb,2,x\nb\n')).csv({ header: false });
  expect(await rows.where({ 0: 'b' }).select([2]).toArray()).toEqual([{ 2: 'x' }, { 2: null }]);
  expect((await rejection(rows.where({ name: 'b' }).count())).message).toMatch('header: [names]');
});

test('a column that the header lacks ends the run, even with no rows and with onError', async () => {
  const rows = from(fileOf('id,code\n'), { onError: 'skip' }).csv();
  for (const run of [
    () => rows.where({ cdoe: 1 }).count(),
    () => rows.select(['cdoe']).count(),
    () => rows.countBy('cdoe'),
    () => rows.stats('cdoe'),
  ]) {
    expect(await rejection(run())).toMatchObject({
      code: 'ERR_UNKNOWN_FIELD',
      message: expect.stringMatching('no column "cdoe"'),
    });
  }
});
