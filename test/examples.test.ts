import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { writeSamples } from '../examples/samples.js';
import { scratch } from './support/files';
import { ROOT, startNode } from './support/runs';

const EXAMPLES = {
  'count-errors.js': ['300\n'],
  'context-and-finalize.js': ['2700 warnings in 30000 lines\n'],
  'custom-transform.js': ['30000 lines written to messages.log\n', 'messages.log', /^INFO \[api-1\] request 1 /],
  'by-hand.js': ['300 errors in 3 ranges\n'],
  'early-stop.js': ['errors on lines 100, 200, 300\nstopped at line 100\n'],
  'offset-index.js': [expect.stringContaining(' request 12345 ')],
  'enrich-events.js': [
    '1000 events read into enriched.ndjson\n',
    'enriched.ndjson',
    /^{"id":1,"plan":"paid"}\n(.+\n){748}{"id":999,"plan":"free"}\n$/,
  ],
  'csv-to-ndjson.js': [
    '2 bad rows in rejects.ndjson\n',
    'rejects.ndjson',
    /^{"line":302,"code":"ERR_INVALID_VALUE".*\n{"line":303,.*"record":"302,south"}\n$/,
  ],
  'bucket-access-log.js': [
    '200 570\n404 29\n',
    'by-hour/2026-May-17T02.ndjson',
    /^({"hour":"2026-May-17T02".*\n){200}$/,
  ],
  'container-logs.js': [
    '40 events shipped\n',
    'shipped.ndjson',
    /^({"time":"2026-.*,"pod":"(web|db)","message":"request \d+ was answered"}\n){40}$/,
  ],
  'stack-traces.js': ['10 java.lang.IllegalStateException\n10 java.lang.NullPointerException\n'],
  'one-billion-rows.js': ['{Adelaide=-8.0/12.0/31.9, Hamburg=-10.0/10.0/29.9, Ségou=-9.0/11.0/30.9}\n'],
};
/** The first is used by every test here, and the second is run by the service tests. */
const RUN_ELSEWHERE = ['samples.js', 'access-log-to-postgres.js'];
const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);

const readPage = (page) => readFileSync(join(ROOT, page), 'utf8');

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...readPage(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** A user's project: the samples, and seamline installed. */
function createProject() {
  const directory = scratch();
  writeSamples(directory.path());
  mkdirSync(directory.path('node_modules'));
  symlinkSync(ROOT, directory.path('node_modules/seamline'));
  for (const name of ['zod', 'p-retry', 'p-throttle'])
    symlinkSync(join(ROOT, 'node_modules', name), directory.path(`node_modules/${name}`));
  directory.write('package.json', '{ "type": "module" }');
  return directory;
}

test.each(Object.entries(EXAMPLES))('examples/%s', async (name, [stdout, output, content]) => {
  const directory = createProject();
  const result = await startNode([join(ROOT, 'examples', name)], { cwd: directory.path() }).exited;
  expect(result).toMatchObject({ code: 0, stdout, stderr: '' });
  if (output) expect(readFileSync(directory.path(output), 'utf8')).toMatch(content);
});

test('examples/container-logs.js goes on through a rotation, and inside a split message', async () => {
  const directory = createProject();
  const run = () => startNode([join(ROOT, 'examples/container-logs.js')], { cwd: directory.path() }).exited;
  const log = directory.path('pods/shop_web_1f3a/main/0.log');
  appendFileSync(log, 't1 stderr P split \n');
  await run();
  appendFileSync(log, 't2 stderr F message\n');
  renameSync(log, `${log}.20260101-000000`);
  appendFileSync(log, 't3 stdout F next\n');
  expect(await run()).toMatchObject({ code: 0, stdout: '2 events shipped\n', stderr: '' });
  expect(readFileSync(directory.path('shipped.ndjson'), 'utf8').trim().split('\n').slice(40).map(JSON.parse)).toEqual([
    { time: 't1', stream: 'stderr', pod: 'web', message: 'split message' },
    { time: 't3', stream: 'stdout', pod: 'web', message: 'next' },
  ]);
});

test('no example is left out', () => {
  const present = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.js'));
  expect(present.sort()).toEqual([...Object.keys(EXAMPLES), ...RUN_ELSEWHERE].sort());
});

// A block whose first line is `// name.js` is saved under that name. Each `// → text` is a line that it must print.
test.each(PAGES.filter((page) => readPage(page).includes('```js\n')))(
  'the snippets of %s run, and print what they say',
  async (page) => {
    const directory = createProject();
    const snippets = [...readPage(page).matchAll(/```(c?js)\n(.*?)```/gs)]
      // The service tests run this one, against PostgreSQL.
      .filter(([, , code]) => !(page === 'docs/recipes.md' && code.includes("from 'pg'")))
      .map(([, extension, code], index) => {
        const name = /^\/\/ ([\w-]+\.c?js)\n/.exec(code)?.[1] ?? `snippet-${index}.${extension}`;
        return { code, script: directory.write(name, code) };
      });
    const runner = join(ROOT, 'test/support/run-snippets.js');
    const result = await startNode([runner, ...snippets.map(({ script }) => script)], { cwd: directory.path() }).exited;
    const outputs = result.stdout.split('\f');
    expect(result, snippets[outputs.length - 1]?.code).toMatchObject({ code: 0, stderr: '' });
    expect(outputs).toHaveLength(snippets.length + 1);
    for (const [index, { code }] of snippets.entries()) {
      for (const [, line] of code.matchAll(/\/\/ → (.*)/g)) expect(outputs[index].split('\n'), code).toContain(line);
    }
  },
);

/** Saves the TypeScript snippets of some pages in a project, and compiles each to a script beside it. */
async function compileSnippets(pages) {
  const directory = createProject();
  const snippets = pages
    .flatMap((page) => [...readPage(page).matchAll(/```ts\n(.*?)```/gs)])
    .map(([, code], index) => ({
      code,
      file: directory.write(/^\/\/ ([\w-]+\.ts)\n/.exec(code)?.[1] ?? `snippet-${index}.ts`, code),
    }));
  const flags = [
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  const compiler = startNode(
    [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, ...snippets.map(({ file }) => file)],
    {
      cwd: directory.path(),
    },
  );
  expect(snippets.length).toBeGreaterThan(3);
  expect(await compiler.exited).toMatchObject({ code: 0, stdout: '' });
  return snippets;
}

test('the TypeScript snippets of all pages compile under strict', () => compileSnippets(PAGES));

test('the snippets of docs/plugins.md run once they are compiled, and print what they say', async () => {
  for (const { code, file } of await compileSnippets(['docs/plugins.md'])) {
    const stdout = Array.from(code.matchAll(/\/\/ → (.*)/g), ([, line]) => `${line}\n`).join('');
    expect(await startNode([file.replace(/ts$/, 'js')]).exited, code).toMatchObject({ code: 0, stdout, stderr: '' });
  }
});

test.each(PAGES)('the links of %s lead to a file, and to a heading in it', (page) => {
  const links = [...readPage(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the tests that docs/guarantees.md names exist', () => {
  const named = readPage('docs/guarantees.md').match(/[\w/-]+\.test\.ts/g);
  expect(named.length).toBeGreaterThan(20);
  expect(named.filter((name) => !existsSync(join(ROOT, 'test', name)))).toEqual([]);
});

test('every exported name, method, option and error code is in docs/api.md', () => {
  const source = (path) => readPage(`src/${path}`);
  const exported = ['index.ts', 'bullmq/index.ts'].flatMap((path) => [
    ...source(path).matchAll(/export (?:type )?(?:\{([^}]*)\}|(?:interface|function) (\w+))/g),
  ]);
  const names = [
    ...exported.flatMap(([, list, name]) => name ?? list.replaceAll('type ', '').match(/\w+/g)),
    ...[
      ...source('pipeline/builder/pipeline.ts').matchAll(
        /(?<!@internal.*\n)^ {2}(?:async )?(?!constructor)(\w+)[(<]/gm,
      ),
    ].map(([, name]) => name),
    ...[...source('pipeline/config/options.ts').matchAll(/^ {2}(\w+)\?:/gm)].map(([, name]) => name),
    ...source('errors/seamline-error.ts').match(/ERR_\w+/g),
  ];
  expect(names.length).toBeGreaterThan(90);
  const documented = new Set(
    [...readPage('docs/api.md').matchAll(/`([^`\n]+)`/g)].flatMap(([, code]) => code.match(/\w+/g) ?? []),
  );
  expect(names.filter((name) => !documented.has(name))).toEqual([]);
});
