import { existsSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { processFile } from 'seamline';
import { describe, expect, test } from 'vitest';
import { collectLines, logContexts, unsendableContext } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered } from '../support/files.js';
import { CUTS, rejection } from '../support/runs.js';

const LINES = numbered(40);
const SCANNERS = [
  ['inline', { ...collectLines }],
  ['parallel', collectLines],
];

describe.each(SCANNERS)('%s scanner', (_, scanner) => {
  test.each(CUTS)('merges ranges that tile the file, in order, with %j', async (options) => {
    const text = joined(LINES);
    const file = fileOf(text);
    const parts = [];
    const result = await processFile(file, scanner, { ...options, merge: (part, range) => parts.push([part, range]) });
    expect(parts.flatMap(([part]) => part.lines)).toEqual(LINES);
    for (const [index, [part, range]] of parts.entries()) {
      const start = parts[index - 1]?.[1].end ?? 0;
      expect(range).toEqual({ file, index, start, end: start + joined(part.lines).length });
      expect(part.range).toEqual(range);
    }
    expect(result).toMatchObject({ totalLines: 40, totalBytes: text.length, totalTasks: parts.length });
    expect(result).toMatchObject({ encoding: 'utf-8', skipped: 0, stoppedEarly: false });
  });

  test.each(CUTS)('merges nothing past a stop, with %j', async (options) => {
    const seen = [];
    const file = fileOf(joined([...LINES, 'STOP', 'THROW', ...LINES, 'STOP']));
    const result = await processFile(file, scanner, { ...options, merge: ({ lines }) => seen.push(...lines) });
    expect(seen).toEqual(LINES);
    expect(result).toMatchObject({ stoppedEarly: true, totalLines: 41, totalBytes: joined([...LINES, 'STOP']).length });
    expect(await processFile(file, scanner, options)).toMatchObject({ stoppedEarly: true, totalLines: 41 });
  });

  test.each(CUTS)('gives the place of a throw, or skips the line, with %j', async (options) => {
    const file = fileOf(joined([...LINES, 'THROW', 'last']));
    const error = await rejection(processFile(file, scanner, options));
    expect(error).toMatchObject({ code: 'ERR_STAGE', file, line: 41, offset: joined(LINES).length });
    expect([error.cause.message, `${error.record}`]).toEqual(['boom', 'THROW']);
    const seen = [];
    const merge = ({ lines }) => seen.push(...lines);
    expect(await processFile(file, scanner, { ...options, onError: 'skip', merge })).toMatchObject({ skipped: 1 });
    expect(seen).toEqual([...LINES, 'last']);
  });

  test('has no range in an empty file', async () => {
    const result = await processFile(fileOf(''), scanner, { merge: () => expect.unreachable() });
    expect(result).toMatchObject({ totalLines: 0, totalBytes: 0, totalTasks: 0, stoppedEarly: false });
  });
});

test('a parallel scanner runs only on workers when they are asked for', async () => {
  const threads = new Set();
  const merge = ({ threadId }) => threads.add(threadId);
  await processFile(fileOf(joined(LINES)), collectLines, { workers: 2, chunkSize: 16, merge });
  expect(threads.size).toBe(2);
  expect(threads).not.toContain(0);
});

test.each([0, 2])('a result is cloned, unless nothing merges it, with %i workers', async (workers) => {
  const file = fileOf('a\n');
  const error = await rejection(processFile(file, unsendableContext, { workers, merge() {}, onError: 'skip' }));
  expect(error).toMatchObject({ code: 'ERR_INVALID_VALUE', file });
  expect(await processFile(file, unsendableContext, { workers })).toMatchObject({ totalLines: 1 });
});

test('an async onLine is awaited, in file order, and may resolve to false', async () => {
  const seen = [];
  const onLine = async (line) => {
    await sleep(seen.length % 2);
    return seen.push(line.text) < 10;
  };
  const result = await processFile(fileOf(joined(LINES)), { onLine }, { chunkSize: 16, readSize: 5 });
  expect(seen).toEqual(LINES.slice(0, 10));
  expect(result.stoppedEarly).toBe(true);
});

test('without finalize, merge gets the context', async () => {
  const contexts = [];
  const scanner = { createContext: async () => ({ hits: 0 }), onLine: (_, context) => context.hits++ };
  await processFile(fileOf('a\nb\nc\n'), scanner, { chunkSize: 4, merge: (context) => contexts.push(context) });
  expect(contexts).toEqual([{ hits: 2 }, { hits: 1 }]);
});

test.each(['createContext', 'finalize', 'merge'])('a throw in %s cannot be skipped', async (name) => {
  const cause = new Error('boom');
  const failing = { [name]: () => Promise.reject(cause) };
  const { merge = () => {}, ...callbacks } = failing;
  const file = fileOf(joined(LINES));
  const run = processFile(file, { onLine() {}, ...callbacks }, { merge, onError: 'skip', chunkSize: 16 });
  expect(await rejection(run)).toMatchObject({
    code: 'ERR_STAGE',
    file,
    cause,
    message: `${file}: ${name} threw: boom`,
  });
});

describe('every context is finalized once', () => {
  test.each(['STOP', 'THROW'].flatMap((word) => [0, 2].map((workers) => [word, workers])))(
    'after %s in a parallel scanner, with %i workers',
    async (word, workers) => {
      const file = fileOf(joined([...LINES, word, ...LINES]));
      const ending = await processFile(file, logContexts, { workers, chunkSize: 32 }).catch((error) => error.code);
      expect(ending.stoppedEarly ?? ending).toBe(word === 'STOP' || 'ERR_STAGE');
      const created = readdirSync(dirname(file)).filter((name) => name.endsWith('.created'));
      expect(created.length).toBeGreaterThan(9);
      expect(created.filter((name) => !existsSync(`${dirname(file)}/${name}.finalized`))).toEqual([]);
    },
  );

  test.each(['createContext', 'onLine', 'finalize'])('after an abort during %s, and after that call', async (name) => {
    const controller = new AbortController();
    const events = [];
    const call = async (called, { index }) => {
      const aborts = called === name && index === 2;
      if (aborts) controller.abort();
      await sleep(aborts ? 40 : 5);
      events.push(`${called} ${index}`);
    };
    const scanner = {
      createContext: (range) => call('createContext', range),
      onLine: (_line, _context, range) => call('onLine', range),
      finalize: (_context, range) => call('finalize', range),
    };
    const run = processFile(fileOf('abc\n'.repeat(9)), scanner, { chunkSize: 4, signal: controller.signal });
    expect((await rejection(run)).name).toBe('AbortError');
    const indexes = (prefix) => events.filter((event) => event.startsWith(prefix)).map((event) => event.at(-1));
    expect(indexes('finalize').sort()).toEqual(indexes('createContext'));
    expect(events.findLast((event) => event.endsWith('2'))).toBe('finalize 2');
  });
});

test('an abort does not wait for ever on a finalize that is stuck', async () => {
  const controller = new AbortController();
  const finalize = () => new Promise(() => controller.abort());
  const run = processFile(fileOf('a\n'), { onLine() {}, finalize }, { signal: controller.signal });
  expect((await rejection(run)).name).toBe('AbortError');
});

test('a line answers for its own record', async () => {
  const seen = [];
  const onLine = (line) =>
    void seen.push([line.text, line.offset, line.length, line.includes('é'), line.startsWith(Buffer.from('ab'))]);
  await processFile(fileOf('\ufeffabc\r\n\né a'), { onLine });
  expect(seen).toEqual([
    ['abc', 3, 3, false, true],
    ['', 8, 0, false, false],
    ['é a', 9, 4, true, false],
  ]);
});

test('bytes and text stay valid, and a kept line is right or throws', async () => {
  const lines = numbered(3000);
  const file = fileOf(joined(lines));
  const keep = async (pick) => {
    const kept = [];
    await processFile(file, { onLine: (line) => void kept.push(pick(line)) }, { readSize: 512, chunkSize: 4096 });
    return kept;
  };
  expect((await keep((line) => line.bytes)).map(String)).toEqual(lines);
  expect(await keep((line) => line.text)).toEqual(lines);
  const isWrong = (line, index) => {
    try {
      return line.text !== lines[index];
    } catch (error) {
      return !error.message.includes('kept past its onLine call');
    }
  };
  expect((await keep((line) => line)).findIndex(isWrong)).toBe(-1);
});

test('line.text refuses invalid text with its place', async () => {
  const run = processFile(fileOf(Buffer.from('ok\ncaf\xe9\n', 'latin1')), { onLine: (line) => line.text });
  expect(await rejection(run)).toMatchObject({ code: 'ERR_INVALID_TEXT', line: 2, offset: 3 });
});

test.each([
  [undefined, {}, 'The scanner must be an object'],
  [() => {}, {}, 'The scanner must be an object'],
  [{}, {}, 'onLine must be a function'],
  [{ onLine() {}, finalize: 1 }, {}, 'finalize must be a function'],
  [{ onLine() {} }, { merge: 1 }, 'merge must be a function'],
  [{ onLine() {} }, { marge() {} }, 'Did you mean "merge"?'],
])('refuses wrong arguments (%#)', async (scanner, options, message) => {
  const error = await rejection(processFile(fileOf('a\n'), scanner, options));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(message);
});
