import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/runs';

const PURE = ['bytes', 'kernel', 'json', 'text', 'csv', 'logs', 'rows', 'detection'];
const LAYERS = [
  'errors',
  'host',
  ...PURE,
  'chain',
  'fields',
  'aggregate',
  'sources',
  'transforms',
  'sinks',
  'checkpoint',
  'cutting',
  'follow',
  'pipeline',
  'bullmq',
  'cli',
  'index.ts',
];
const layerOf = (path) => LAYERS.indexOf(path.split(sep)[0]);

const sources = new Map(
  readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, readFileSync(join(ROOT, 'src', file), 'utf8')]),
);
/** Imports of types and those made on first use count too. */
const imports = [...sources].flatMap(([file, source]) =>
  [...source.matchAll(/(?:from |import\()'([^' ]+)'/g)].map(([, target]) => ({ file, target })),
);
const relative = imports
  .filter(({ target }) => target.startsWith('.'))
  .map(({ file, target }) => [file, `${join(dirname(file), target).replace(/\.js$/, '')}.ts`]);

/** Some circle among the edges, or an empty list. */
function findCircle(edges) {
  const cleared = new Set();
  const visit = (path) => {
    const node = path.at(-1);
    if (path.indexOf(node) < path.length - 1) return path.slice(path.indexOf(node));
    for (const [from, to] of cleared.has(node) ? [] : edges) {
      const circle = from === node && to !== node && visit([...path, to]);
      if (circle) return circle;
    }
    cleared.add(node);
    return undefined;
  };
  return edges.map(([from]) => visit([from])).find(Boolean) ?? [];
}

test('a folder imports only from those above it', () => {
  expect(relative.length).toBeGreaterThan(500);
  expect([...sources.keys()].filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(relative.filter(([file, target]) => layerOf(target) > layerOf(file))).toEqual([]);
});

test('imports point one way between subfolders, and between files', () => {
  expect(
    findCircle([
      ['a', 'b'],
      ['b', 'c'],
      ['c', 'b'],
    ]),
  ).toEqual(['b', 'c', 'b']);
  expect(findCircle(relative.map((edge) => edge.map(dirname)))).toEqual([]);
  expect(findCircle(relative)).toEqual([]);
});

test('the folders that turn bytes into rows know neither files nor streams', () => {
  const builtIns = imports.filter(
    ({ file, target }) => PURE.includes(file.split(sep)[0]) && target.startsWith('node:'),
  );
  expect(new Set(builtIns.map(({ target }) => target))).toEqual(
    new Set(['node:buffer', 'node:util/types', 'node:v8', 'node:worker_threads']),
  );
});

test('the engine asks a stage or a reducer for its traits, and never for its kind', () => {
  const kinds = [...sources]
    .filter(([file]) => /^(transforms|sinks.reducers).[\w-]+\.ts$/.test(file))
    .flatMap(([, source]) => [...source.matchAll(/\bkind: '(\w+)'/g)].map(([, kind]) => kind))
    // An input is of this kind too.
    .filter((kind) => kind !== 'stream');
  expect(kinds).toContain('where');
  const asksKind = new RegExp(`(kind [!=]== |case )'(${kinds.join('|')})'`);
  expect([...sources].filter(([, source]) => asksKind.test(source)).map(([file]) => file)).toEqual([]);
});
