import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/runs';

const LAYERS = ['errors', 'text', 'sources', 'transforms', 'sinks', 'pipeline', 'bullmq', 'cli', 'index.ts'];
const layerOf = (path) => LAYERS.indexOf(path.split(sep)[0]);

const imports = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'([^' ]+)'/g)].map(([, target]) => ({
      file,
      target,
    })),
  );

test('a folder imports only from those above it', () => {
  const relative = imports.filter(({ target }) => target.startsWith('.'));
  expect(relative.length).toBeGreaterThan(500);
  expect(relative.filter(({ file, target }) => layerOf(join(dirname(file), target)) > layerOf(file))).toEqual([]);
});

test('src/text knows neither files nor streams', () => {
  const builtIns = imports.filter(({ file, target }) => file.startsWith(`text${sep}`) && target.startsWith('node:'));
  expect(new Set(builtIns.map(({ target }) => target))).toEqual(new Set(['node:buffer', 'node:util/types']));
});
