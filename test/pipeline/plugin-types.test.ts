import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../support/files';
import { ROOT } from '../support/runs';

test('a plugin with generic jobs compiles, and its declarations import only the package', () => {
  const out = scratch();
  const flags = '--ignoreConfig --strict --module nodenext --types node --declaration --emitDeclarationOnly'.split(' ');
  const files = ['--rootDir', 'test/fixtures/plugin', '--outDir', out.path(), 'test/fixtures/plugin/plugin.ts'];
  const compiled = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags, ...files], { cwd: ROOT });
  expect([`${compiled.stdout}${compiled.stderr}`, compiled.status]).toEqual(['', 0]);
  const imported = readFileSync(out.path('plugin.d.ts'), 'utf8').matchAll(/(?:from |import\()['"](.*?)['"]/g);
  expect(new Set(Array.from(imported, ([, name]) => name))).toEqual(new Set(['seamline']));
});
