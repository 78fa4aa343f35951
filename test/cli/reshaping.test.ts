import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';

test.each([
  ['cat e.ndjson --explode tags --flatten --omit took --to csv', 'id,u.name,tags\n1.50,a,x\n1.50,a,y\n2,b,\n'],
  ['cat e.ndjson --rename id=key,u:user --omit tags --omit took --limit 1', '{"key":1.50,"user":{"name":"a"}}\n'],
  ['count e.ndjson --cast took:duration --where took>100ms', '1\n'],
  ['count e.ndjson --cast took:duration --where took=1500ms', '1\n'],
  ['count e.ndjson --explode tags --by tags', 'x\t1\ny\t1\nnull\t1\n'],
  ['cat o.csv --columns n:number --rename n=sum,who=name --where sum>1 --omit sum', 'name\nb\n'],
  ['cat o.csv --cast day:date:dd.MM.yyyy --select day --limit 1 --to ndjson', '{"day":"2024-01-02T00:00:00.000Z"}\n'],
  ['cat a.json --flatten', '{"a.b":1}\n'],
])('seamline %s', async (command, stdout) => {
  const directory = scratch();
  directory.write(
    'e.ndjson',
    '{"id":1.50,"u":{"name":"a"},"tags":["x","y"],"took":"1.5s"}\n{"id":2,"u":{"name":"b"},"tags":[],"took":"9ms"}\n',
  );
  directory.write('o.csv', 'n,who,day\n1,a,02.01.2024\n2,b,03.01.2024\n');
  directory.write('a.json', '[{"a":{"b":1}}]');
  const result = await startCli(command.split(' '), { cwd: directory.path() }).exited;
  expect(result).toMatchObject({ code: 0, stdout, stderr: '' });
});

test.each([
  [['--flatten'], 'Lines of text have no fields'],
  [['--rename', 'a'], 'Give it as old=new'],
])('seamline cat %j is refused', async (flags, message) => {
  const result = await startCli(['cat', scratch().write('a.log', 'a\n'), ...flags]).exited;
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
