import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect as show } from 'node:util';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { from, inspect } from 'seamline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { download } from '../../src/sources/http/download';
import { locatedText } from '../fixtures/jobs/jobs.js';
import { joined, numbered, scratch } from '../support/files';
import { serveObject } from '../support/http-server';
import { rejection } from '../support/runs';

const LINES = numbered(30_000);
const TEXT = joined(LINES);
const CUT = { chunkSize: 50_000 };
const read = (url, options = {}) =>
  from(url, { ...CUT, ...options })
    .text()
    .toArray();
const startOf = (request) => Number(/\d+/.exec(request.headers.range)[0]);

/** Sends half of the answer, and then does `then` with the response. */
function sendHalf(server, request, response, then) {
  const { status, headers, body } = server.answer(request);
  response.writeHead(status, headers).write(body.subarray(0, body.length >> 1), () => then(response));
  return true;
}

describe('an object with ranges', () => {
  test.each([0, 2])('is read by ranged GETs alone, with the caller’s headers, on %i workers', async (workers) => {
    const { url, requests } = await serveObject(TEXT);
    const options = { ...CUT, workers, headers: { Authorization: 'Bearer key' } };
    const records = await from(`${url}?signature=abc`, options).apply(locatedText).toArray();
    expect(records.map(({ value }) => value)).toEqual(LINES);
    expect(records.at(-1)).toMatchObject({ file: url, line: 30_000 });
    expect(requests.length).toBeGreaterThan(TEXT.length / CUT.chunkSize);
    for (const request of requests) {
      expect(request).toMatchObject({
        method: 'GET',
        url: '/object?signature=abc',
        headers: { authorization: 'Bearer key' },
      });
      expect(request.headers.range).toMatch(/^bytes=\d+-\d+$/);
    }
  });

  test('is inspected, counted in progress, and inflated by its magic bytes', async () => {
    const { url, object } = await serveObject(TEXT);
    expect(await inspect(url, CUT)).toMatchObject({ size: TEXT.length, compression: null });
    const reports = [];
    await read(url, { onProgress: (progress) => reports.push(progress) });
    expect(reports.at(-1)).toMatchObject({ bytes: TEXT.length, totalBytes: TEXT.length });
    object.body = gzipSync(TEXT);
    expect(await read(url)).toEqual(LINES);
  });

  test('may be sent in smaller parts than were asked for', async () => {
    const server = await serveObject(TEXT, (request) => {
      const [start, end] = request.headers.range.match(/\d+/g).map(Number);
      request.headers.range = `bytes=${start}-${Math.min(end, start + 9999)}`;
    });
    expect(await read(server.url)).toEqual(LINES);
  });

  test('has no records if it is empty', async () => {
    expect(await read((await serveObject('')).url)).toEqual([]);
  });

  test.each([
    ['its ETag, which the server checks', { etag: '"one"' }, { etag: '"two"' }, true],
    ['its ETag, which the server does not check', { etag: '"one"' }, { etag: '"two"' }, false],
    ['a weak ETag', { etag: 'W/"one"' }, { etag: 'W/"two"' }, true],
    [
      'its date',
      { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' },
      { 'last-modified': 'Tue, 02 Jan 2024 00:00:00 GMT' },
      true,
    ],
  ])('is known to have been replaced by %s', async (_, before, after, checksIfMatch) => {
    const server = await serveObject(TEXT, (_request, _response, count) => {
      if (count === 6) server.object.headers = after;
    });
    Object.assign(server.object, { headers: before, checksIfMatch });
    expect(await rejection(read(server.url))).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: server.url });
    expect(await read(server.url)).toEqual(LINES);
  });

  test('is refused where Content-Range names another part', async () => {
    const { url } = await serveObject(TEXT, (request) => {
      if (startOf(request) > 100_000) request.headers.range = 'bytes=0-999';
    });
    expect(await rejection(read(url))).toMatchObject({
      code: 'ERR_CORRUPT_INPUT',
      message: expect.stringContaining('Content-Range'),
    });
  });
});

describe('a server that ignores Range', () => {
  test('is read in one request', async () => {
    const { url, object, requests } = await serveObject(TEXT);
    object.hasRanges = false;
    expect(await read(url)).toEqual(LINES);
    expect(requests).toHaveLength(1);
  });

  test('may give no length', async () => {
    const { url } = await serveObject('', (_request, response) => response.write(TEXT, () => response.end()) || true);
    expect(await read(url)).toEqual(LINES);
  });

  test('is asked again after a drop only if it can vouch for the version', async () => {
    const server = await serveObject(
      TEXT,
      (request, response, count) => count % 2 === 1 && sendHalf(server, request, response, () => response.destroy()),
    );
    server.object.hasRanges = false;
    expect(await read(server.url)).toEqual(LINES);
    server.object.headers = {};
    expect((await rejection(read(server.url))).message).toContain('cannot be resumed');
  });
});

test.each([
  ['gzip', gzipSync],
  ['br', brotliCompressSync],
  ['deflate', deflateSync],
])('Content-Encoding: %s is decoded, with ranges and without', async (coding, compress) => {
  const { url, object } = await serveObject(compress(TEXT));
  object.headers['content-encoding'] = coding;
  expect(await read(url)).toEqual(LINES);
  object.hasRanges = false;
  expect(await read(url)).toEqual(LINES);
});

describe('a passing fault', () => {
  test('in a body is taken up at its last byte', async () => {
    const dropped = [];
    const server = await serveObject(TEXT, (request, response) => {
      const { length } = server.answer(request).body;
      if (length < 40_000) return false;
      dropped.push(startOf(request) + (length >> 1));
      return sendHalf(server, request, response, async () => {
        // Several turns, so that the client has read what was sent, however long any one of them takes.
        for (let turn = 0; turn < 5; turn++) await sleep(10);
        response.destroy();
      });
    });
    expect(await read(server.url)).toEqual(LINES);
    expect(dropped.length).toBeGreaterThan(4);
    expect(server.requests.map(startOf)).toEqual(expect.arrayContaining(dropped));
  });

  test('can be a body that stalls', async () => {
    const server = await serveObject(
      TEXT,
      (request, response, count) => count === 1 && sendHalf(server, request, response, () => {}),
    );
    const locator = {
      kind: 'http',
      url: server.url,
      name: server.url,
      headers: {},
      version: { etag: '"one"' },
      stallMs: 300,
    };
    const chunks = [];
    for await (const chunk of download(locator, 0, TEXT.length, new AbortController().signal)) chunks.push(chunk);
    expect(`${Buffer.concat(chunks)}`).toBe(TEXT);
    expect(startOf(server.requests[1])).toBe(TEXT.length >> 1);
  });

  test('is not seen where the caller was too busy to take the answer', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    // As after a busy minute, the timers fire before the answer that has come is read.
    const wake = () => vi.advanceTimersByTime(60_000).useRealTimers();
    const { url, requests } = await serveObject('a\n', (_request, _response, count) => {
      if (count === 1) setImmediate(wake);
    });
    expect(await read(url)).toEqual(['a']);
    expect(requests).toHaveLength(1);
  });

  test('of 429 or 5xx is tried again, no sooner than Retry-After', async () => {
    const times = [];
    const { url } = await serveObject('a\n', (_request, response, count) => {
      times.push(performance.now());
      return count < 3 && response.writeHead(count === 1 ? 429 : 503, count === 1 ? { 'retry-after': '1' } : {}).end();
    });
    expect(await read(url)).toEqual(['a']);
    expect(times[1] - times[0]).toBeGreaterThan(990);
  });

  test('is given up after six tries, and a refusal at once', async () => {
    const { url, requests } = await serveObject('', (request, response) =>
      response.writeHead(request.url.endsWith('gone') ? 404 : 500).end(),
    );
    expect(await rejection(read(`${url}/gone`))).toMatchObject({ code: 'ERR_HTTP', status: 404 });
    expect(requests).toHaveLength(1);
    expect((await rejection(read(url))).message).toBe(
      `${url}: The server answered 500 Internal Server Error. Gave up after 6 tries.`,
    );
    expect(requests).toHaveLength(7);
  });

  test('does not outlast an abort', async () => {
    const controller = new AbortController();
    const { url } = await serveObject('', () => controller.abort() ?? true);
    expect(await rejection(read(url, { signal: controller.signal }))).toMatchObject({ name: 'AbortError' });
  });
});

describe('secrets', () => {
  const withSecrets = (url) => `${url.replace('//', '//user:SECRET@')}?token=SECRET`;
  const headers = { 'x-key': 'SECRET' };

  test('reach no error and no checkpoint', async () => {
    const server = await serveObject(
      '1\n2\n{\n',
      (request, response) => request.url.includes('denied') && response.writeHead(403, 'SECRET').end('SECRET'),
    );
    const checkpoint = scratch().path('state.json');
    const errors = [
      await rejection(
        from(withSecrets(server.url), { headers, checkpoint })
          .ndjson()
          .forEach(() => {}),
      ),
      await rejection(read(withSecrets(`${server.url}/denied`), { headers })),
      await rejection(read(withSecrets('http://[broken'), { headers })),
      await rejection(read(server.url, { headers: { 'x-key': 'SECRET\n' } })),
    ];
    expect(errors.map(({ code, name }) => code ?? name)).toEqual([
      'ERR_INVALID_JSON',
      'ERR_HTTP',
      'TypeError',
      'TypeError',
    ]);
    expect(show(errors, { depth: 9 }) + readFileSync(checkpoint)).not.toContain('SECRET');
    expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa('user:SECRET')}`);
  });

  test('do not follow a redirect to another origin', async () => {
    const target = await serveObject(TEXT);
    const { url } = await serveObject('', (_request, response) =>
      response.writeHead(307, { location: target.url }).end(),
    );
    expect(await read(withSecrets(url), { headers })).toEqual(LINES);
    expect(JSON.stringify(target.requests)).not.toMatch(/SECRET|authorization/);
  });
});

test('a checkpoint goes on under a newly signed URL', async () => {
  const { url, object } = await serveObject('a\nb\n');
  const checkpoint = scratch().path('state.json');
  const seen = [];
  const load = (signature) =>
    from(`${url}?${signature}`, { checkpoint })
      .text()
      .forEach((line) => seen.push(line));
  await load('first');
  Object.assign(object, { body: Buffer.from('a\nb\nc\n'), headers: { etag: '"two"' } });
  await load('second');
  expect(seen).toEqual(['a', 'b', 'c']);
});

describe('a server that bends the rules', () => {
  test('may send its parts under the status 200', async () => {
    const server = await serveObject(TEXT, (request, response) => {
      const { headers, body } = server.answer(request);
      return response.writeHead(200, headers).end(body);
    });
    expect(await read(server.url)).toEqual(LINES);
  });

  test.each(['', 'identity, Identity'])('may name no coding as "%s"', async (coding) => {
    const { url, object } = await serveObject('a\n');
    Object.assign(object, { hasRanges: false, headers: { 'content-encoding': coding } });
    expect(await read(url)).toEqual(['a']);
  });

  test('cannot pass an object off as empty by 416', async () => {
    const { url } = await serveObject('', (_request, response) =>
      response.writeHead(416, { 'content-range': 'bytes */9' }).end(),
    );
    expect(await rejection(read(url))).toMatchObject({ code: 'ERR_CORRUPT_INPUT', file: url });
  });

  test('cannot send more than its Content-Range names', async () => {
    const { url } = await serveObject('a\nb\n', (_request, response) => {
      response.writeHead(206, { etag: '"one"', 'content-range': 'bytes 0-3/4' }).write('x\ny\n');
      return response.end('z\n');
    });
    expect(await rejection(read(url))).toMatchObject({ code: 'ERR_CORRUPT_INPUT', file: url });
  });

  test('cannot put a page of its own in place of a part', async () => {
    const { url } = await serveObject(TEXT, (_request, response, count) => {
      if (count === 1) return false;
      response.writeHead(200).write('Please sign in');
      return response.end();
    });
    expect(await rejection(read(url))).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: url });
  });
});
