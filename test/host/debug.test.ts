import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';
import { serveObject } from '../support/http-server';
import { startNode } from '../support/runs';

const ROWS = joined(numbered(1000, (id) => JSON.stringify({ id, level: id % 2 ? 'WARN' : 'INFO' })));

/** Runs a program in which `input` is the given path or URL. */
async function debugged(program, input, flags = [], NODE_DEBUG = 'seamline') {
  const source = `import { from } from 'seamline'; const input = process.argv[1]; ${program}`;
  const env = { ...process.env, NODE_DEBUG };
  const ended = await startNode([...flags, '--input-type=module', '-e', source, input], { env }).exited;
  expect(ended).toMatchObject({ code: 0 });
  return ended;
}

test('a run tells its plan, its input and its threads, and nothing without NODE_DEBUG', async () => {
  const count = `from(input, { workers: 1, chunkSize: 4096, concurrency: 3 }).ndjson().where({ level: 'WARN' }).count()`;
  const program = `console.log(await ${count}, await ${count});`;
  const { stdout, stderr } = await debugged(program, fileOf(ROWS));
  expect(stdout).toBe('500 500\n');
  expect(stderr).toContain('plan: per range, on 1 worker: ndjson() → where()');
  expect(stderr).toContain('reducer (count) runs per range');
  expect(stderr).toContain('concurrency 3');
  expect(stderr).toContain('ranges of about 4096 bytes');
  expect(stderr.match(/input\.log: utf-8, cut at line ends; each range is read into pooled buffers/g)).toHaveLength(2);
  expect(stderr).toMatch(/started worker (\d+).*reused worker \1/s);
  expect(stderr).not.toContain('fall back');
  expect(await debugged(program, fileOf(ROWS), [], '')).toMatchObject({ stdout, stderr: '' });
});

test('it tells the other ways of reading', async () => {
  const program = 'await from(input).forEach(() => {});';
  expect((await debugged(program, fileOf(ROWS))).stderr).toContain('piped from createReadStream');
  expect((await debugged(program, fileOf(gzipSync(ROWS)))).stderr).toContain('one reader');
});

test('it tells why a worker was refused', async () => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission') ? 'permission' : 'experimental-permission';
  const program = 'await from(input, { workers: 1 }).ndjson().count().catch(() => {});';
  const { stderr } = await debugged(program, fileOf(ROWS), [`--${permission}`, '--allow-fs-read=*']);
  expect(stderr).toMatch(/threads: refused: A worker thread cannot start: .*restricted/);
});

test.each([
  {
    told: /the kernel failed to load.*: WebAssembly is not defined/g,
    program: 'delete globalThis.WebAssembly; await from(input).count();',
  },
  {
    told: /generated code was refused, so JSON.parse/g,
    program: 'await from(input).ndjson().toArray();',
    flags: ['--disallow-code-generation-from-strings'],
  },
  {
    told: /generated code was refused, so rows are built/g,
    program: 'await from(input).csv().toArray();',
    content: `id,name\n${'1,x\n'.repeat(1000)}`,
    flags: ['--disallow-code-generation-from-strings'],
  },
  {
    told: /rows of CSV are built as objects, since columns has a function/g,
    program: `await from(input).csv({ columns: { id: Number } }).stats('id');`,
    content: 'id,name\n1,x\n',
  },
  {
    told: /JavaScript indexes their CSV/g,
    program: `await from(input).csv({ separator: '||' }).toArray();`,
    content: 'id||name\n1||"x"\n',
  },
  {
    told: /the kernel is unsure of some lines/g,
    program: `await from(input, { onError: 'skip' }).ndjson().stats('id');`,
    content: `${ROWS}{\n${ROWS}{\n`,
  },
  {
    told: /rows go as values, and not as bytes, to \w+/g,
    program: `await from(input).ndjson().where({ level: 'WARN' }).toArray();`,
  },
  {
    told: /the kernel's writer declined some rows/g,
    program: `await from(input).ndjson().toFile(input + '.csv', { columns: ['id', 'level'], nullAs: 'NULL' });`,
    content: `${ROWS}{"id":1,"level":"NULL"}\n`,
  },
  {
    told: /has no literal to search for/g,
    program: 'await from(input).matches(/\\s\\w/).count();',
    content: ROWS.repeat(50),
  },
  {
    told: /no nearby bytes prove a cut/g,
    program: 'await from(input, { chunkSize: 16384 }).csv().count();',
    content: `id,name\n${'1,x\n'.repeat(20_000)}`,
  },
])('a fall back is told once: $told', async ({ told, program, content = ROWS, flags }) => {
  expect((await debugged(program, fileOf(content), flags)).stderr.match(told)).toHaveLength(1);
});

test('a URL is told without its secrets', async () => {
  const url = new URL((await serveObject(Buffer.from(ROWS))).url);
  Object.assign(url, { username: 'someone', password: 'hidden', search: 'token=hidden' });
  const { stderr } = await debugged('await from(input).count();', url.href);
  expect(stderr).toContain(`input ${url.origin}${url.pathname}: utf-8`);
  expect(stderr).not.toMatch(/someone|hidden/);
});
