import { appendFileSync, chmodSync, renameSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { append, follow, QUICK } from '../support/following.js';
import { unprivilegedScratch } from '../support/permissions.js';
import { rejection, seededRandom, until } from '../support/runs.js';

const LINES = numbered(20_000);
const WHOLE = gzipSync(joined(LINES));
const random = seededRandom(1);
const BAD_FILES = {
  'of mode 000': { content: 'secret\n', mode: 0, code: 'EACCES' },
  'that is cut off': { content: WHOLE.subarray(0, 30_000), code: 'ERR_CORRUPT_INPUT' },
  'that is cut off in its header': { content: WHOLE.subarray(0, 8), code: 'ERR_CORRUPT_INPUT' },
  'of a binary format': { content: Buffer.from('PAR1\x15\x04'), code: 'ERR_CORRUPT_INPUT' },
};
const NOISE = { content: Buffer.from(numbered(500, () => random() * 256)), code: 'ERR_CORRUPT_INPUT' };

/** So that files are past the time that a follower gives them. */
function letTimePass() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

describe.each([false, true])('with follow: %s', (follows) => {
  async function setUp({ content, mode = 0o644 }) {
    const directory = await unprivilegedScratch();
    const { path, write } = directory;
    write('in/a.log', 'first\n');
    chmodSync(write('in/b.log', content), mode);
    write('in/c.log', 'last\n');
    letTimePass();
    async function load(options, input = path('in/**/*.log')) {
      const [records, warnings] = [[], []];
      const following = follows && { ...QUICK, stopAtEnd: true };
      const onWarning = (warning) => warnings.push(warning);
      const { skippedFiles } = await from(input, {
        checkpoint: path('state'),
        follow: following,
        onWarning,
        ...options,
      })
        .text()
        .forEach((record) => records.push(record));
      return { records, warnings, skippedFiles };
    }
    return { ...directory, load, bad: path('in/b.log') };
  }

  test.each(Object.entries(BAD_FILES))('a file %s ends the run with the way out', async (_kind, file) => {
    const { load, bad } = await setUp(file);
    const error = await rejection(load());
    expect(error.code).toBe(file.code);
    expect(error.message).toContain(bad);
    expect(error.message).toContain("onFileError: 'skip'");
  });

  test.each(Object.entries({ ...BAD_FILES, 'of noise': NOISE }))(
    'a file %s is skipped with one warning, and read once it is mended',
    async (_kind, file) => {
      const { load, bad } = await setUp(file);
      const first = await load({ onFileError: 'skip' });
      const intact = first.records.filter((record) => record.startsWith('line'));
      expect(intact).toEqual(LINES.slice(0, intact.length));
      expect(intact.length > 0).toBe(file.content.length > 1000);
      expect(first.records.filter((record) => !record.startsWith('line'))).toEqual(['first', 'last']);
      expect(first).toMatchObject({ skippedFiles: 1, warnings: [expect.stringContaining(`${bad}: Skipped`)] });
      expect(await load({ onFileError: 'skip' })).toMatchObject({ records: [], skippedFiles: 1 });
      chmodSync(bad, 0o644);
      writeFileSync(bad, WHOLE);
      const mended = await load({ onFileError: 'skip' });
      expect(mended).toMatchObject({ records: LINES.slice(intact.length), skippedFiles: 0 });
    },
  );

  test('a corrupt file that has not changed is not tried again, unless the run is to throw', async () => {
    const { load } = await setUp(BAD_FILES['that is cut off']);
    await load({ onFileError: 'skip' });
    expect(await load({ onFileError: 'skip' })).toEqual({ records: [], warnings: [], skippedFiles: 1 });
    expect((await rejection(load())).code).toBe('ERR_CORRUPT_INPUT');
  });

  test('a function is awaited, is given the file, and ends the run if it throws', async () => {
    const { load, bad } = await setUp(BAD_FILES['of mode 000']);
    const errors = [];
    const onFileError = async (error) => {
      await sleep(10);
      errors.push(error);
    };
    expect(await load({ onFileError })).toEqual({ records: ['first', 'last'], warnings: [], skippedFiles: 1 });
    expect(errors).toMatchObject([{ code: 'EACCES', file: bad }]);
    const thrown = new Error('no');
    expect(await rejection(load({ onFileError: () => Promise.reject(thrown) }))).toBe(thrown);
  });

  test('a file that was read, and is unreadable for one run, goes on where it was', async () => {
    const { load, bad } = await setUp({ content: 'one\n' });
    await load();
    append(bad, 'two');
    chmodSync(bad, 0);
    expect((await rejection(load())).code).toBe('EACCES');
    expect(await load({ onFileError: 'skip' })).toMatchObject({ records: [], skippedFiles: 1 });
    chmodSync(bad, 0o644);
    expect(await load()).toEqual({ records: ['two'], warnings: [], skippedFiles: 0 });
  });

  test('an unreadable directory, and a link into one, are warnings, and are read later', async () => {
    const { path, write, load } = await setUp({ content: '' });
    write('in/closed/d.log', 'closed\n');
    symlinkSync(write('pods/0.log', 'linked\n'), path('in/link.log'));
    for (const name of ['in/closed', 'pods']) chmodSync(path(name), 0);
    const outcome = await load().finally(() => {
      for (const name of ['in/closed', 'pods']) chmodSync(path(name), 0o755);
    });
    expect(outcome).toEqual({
      records: ['first', 'last'],
      warnings: [expect.stringMatching(/closed: .*EACCES/), expect.stringMatching(/link\.log: .*EACCES/)],
      skippedFiles: 0,
    });
    expect((await load()).records).toEqual(['closed', 'linked']);
  });
});

describe('a running follower', () => {
  test('waits for a rotation that sets the mode late', async () => {
    const { path, write } = await unprivilegedScratch();
    const log = write('app.log', 'a\n');
    const run = follow([log, write('other.log', '')]);
    await run.sees(['a']);
    renameSync(log, `${log}.1`);
    writeFileSync(log, 'b\n', { mode: 0 });
    await sleep(100);
    append(path('other.log'), 'meanwhile');
    await run.sees(['a', 'meanwhile']);
    chmodSync(log, 0o644);
    await run.sees(['a', 'meanwhile', 'b']);
    expect(run.warnings).toEqual([]);
  });

  test.each([
    ['mode', 'secret\n', 0, (file) => chmodSync(file, 0o644), ['secret']],
    ['content', WHOLE.subarray(0, 8), 0o644, (file) => appendFileSync(file, WHOLE.subarray(8)), LINES],
  ])('tries a skipped file again once its %s has changed', async (_what, content, mode, mend, expected) => {
    const { write } = await unprivilegedScratch();
    const bad = write('bad.log', content);
    utimesSync(bad, 1000, 1000);
    chmodSync(bad, mode);
    letTimePass();
    const run = follow([bad, write('good.log', 'good\n')], { onFileError: 'skip' });
    await run.sees(['good']);
    await until(() => run.warnings.length > 0);
    mend(bad);
    await run.sees(['good', ...expected]);
    expect(run.warnings).toHaveLength(1);
  });
});

test('a missing path and a corrupt stream are skipped too, but not a glob without a match', async () => {
  const { path, write } = scratch();
  const errors = [];
  const options = { onFileError: (error) => errors.push(error.code) };
  const inputs = [path('missing.log'), Readable.from([WHOLE.subarray(0, 8)]), write('a.log', 'a\n')];
  expect(await from(inputs, options).text().toArray()).toEqual(['a']);
  expect(errors).toEqual(['ENOENT', 'ERR_CORRUPT_INPUT']);
  expect((await rejection(from(path('*.txt'), options).count())).code).toBe('ENOENT');
});

test('a URL that is not found is skipped', async () => {
  const server = createServer(({ url }, response) => response.writeHead(url === '/a' ? 200 : 404).end('a\n'));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const urls = ['missing', 'a'].map((name) => `http://127.0.0.1:${server.address().port}/${name}`);
  const errors = [];
  expect(
    await from(urls, { onFileError: (error) => errors.push(error) })
      .text()
      .toArray(),
  ).toEqual(['a']);
  expect(errors).toMatchObject([{ code: 'ERR_HTTP', file: urls[0] }]);
});

test('a bad record is not a bad file, nor is text with a few control characters', async () => {
  const { write } = scratch();
  const file = write('a.log', Buffer.from('a\x01b\x02\n\0\0\0\ncaf\xe9\n', 'latin1'));
  expect(await rejection(from(file, { onFileError: 'skip' }).text().toArray())).toMatchObject({
    code: 'ERR_INVALID_TEXT',
    line: 3,
  });
});
