import { expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { runScript } from '../support/runs';

test('the package runs on a Node from before getBuiltinModule, on workers too', async () => {
  const flags = ['--import', 'data:text/javascript,delete process.getBuiltinModule'];
  const source = `import { from } from 'seamline';
    console.log(typeof process.getBuiltinModule, await from(process.argv[1], { workers: 1 }).csv().stats('a').then(({ sum }) => sum));`;
  const result = await runScript(source, flags, fileOf('a,b\n1,2\n3,4\n'));
  expect(result).toMatchObject({ stdout: 'undefined 4\n', stderr: '' });
});
