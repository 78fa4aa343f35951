import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { askedWaitMs } from '../../src/sources/http/asked-wait';
import { startCli } from '../support/cli';
import { joined, numbered } from '../support/files';
import { serveObject } from '../support/http-server';
import { ROOT, rejection } from '../support/runs';

const LINES = numbered(30_000);
const TEXT = joined(LINES);
const read = (url, options = {}) =>
  from(url, { chunkSize: 20_000, ...options })
    .text()
    .toArray();
const serveHub = (locate) =>
  serveObject('', (request, response, count) => response.writeHead(302, { location: locate(count, request) }).end());

/** Its first signature is good for three requests. */
async function serveSigned(status, etag = '"one"') {
  const server = await serveObject(
    TEXT,
    (request, response, count) => count > 3 && request.url.endsWith('?1') && response.writeHead(status).end(),
  );
  server.object.headers = { etag };
  return server;
}

describe('a redirect', () => {
  test.each([0, 2])('to mirrors with their own ETags is followed once, on %i workers', async (workers) => {
    const mirrors = [await serveObject(TEXT), await serveObject(TEXT)];
    mirrors[1].object.headers = { etag: '"other"' };
    const hub = await serveHub((count) => mirrors[count % 2].url);
    expect(await read(hub.url, { workers })).toEqual(LINES);
    expect([hub.requests.length, mirrors[0].requests.length]).toEqual([1, 0]);
  });

  test.each([400, 401, 403])(
    'is followed once more for all ranges when its signature expires with %i',
    async (status) => {
      const store = await serveSigned(status);
      const hub = await serveHub((count) => `${store.url}?${count}`);
      expect(await read(hub.url)).toEqual(LINES);
      expect(hub.requests).toHaveLength(2);
    },
  );

  test('is followed until it leads to a mirror that can vouch for the version', async () => {
    const mirrors = [await serveSigned(403, '"other"'), await serveSigned(403)];
    const hub = await serveHub((count) => `${mirrors[count % 2].url}?${count}`);
    expect(await read(hub.url)).toEqual(LINES);
    expect(hub.requests).toHaveLength(3);
  });

  test('is followed again past a mirror that lacks the object, but not when the first URL itself refuses', async () => {
    const [store, lacking] = [
      await serveSigned(403),
      await serveObject('', (_, response) => response.writeHead(404).end()),
    ];
    const hub = await serveHub((count) => `${(count === 2 ? lacking : store).url}?${count}`);
    expect(await read(hub.url)).toEqual(LINES);
    expect(hub.requests).toHaveLength(3);

    store.requests.length = 0;
    const closing = await serveObject('', (_request, response, count) =>
      response.writeHead(count === 1 ? 302 : 401, { location: `${store.url}?1` }).end(),
    );
    expect(await rejection(read(closing.url))).toMatchObject({ status: 401 });
    const ranges = closing.requests.map(({ headers }) => headers.range);
    expect(ranges).toEqual([...new Set(ranges)]);
  });

  test('that comes to lead to another version is ERR_INPUT_CHANGED', async () => {
    const versions = [await serveSigned(403), await serveSigned(403, '"two"')];
    const hub = await serveHub((count) => `${versions[count === 1 ? 0 : 1].url}?${count}`);
    expect(await rejection(read(hub.url))).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: hub.url });
  });

  test('whose new signature is refused too ends the run', async () => {
    const store = await serveSigned(403);
    const hub = await serveHub(() => `${store.url}?1`);
    expect(await rejection(read(hub.url))).toMatchObject({ code: 'ERR_HTTP', status: 403 });
  });

  test('whose link is good for one range alone costs a few requests for each', async () => {
    const store = await serveObject(
      TEXT,
      ({ url, headers }, response) => !url.endsWith(`?${headers.range}`) && response.writeHead(403).end(),
    );
    const hub = await serveHub((_, { headers }) => `${store.url}?${headers.range}`);
    expect(await read(hub.url)).toEqual(LINES);
    expect(store.requests.length).toBeLessThanOrEqual(3 * hub.requests.length);
  });

  test('to a path in raw UTF-8 asks for those bytes', async () => {
    const target = await serveObject('a\n');
    const hub = await serveHub(() => `${target.origin}/${Buffer.from('größe.log').toString('latin1')}`);
    expect(await read(hub.url)).toEqual(['a']);
    expect(target.requests).toMatchObject([{ url: encodeURI('/größe.log') }]);
  });

  test('within the origin keeps the credentials of the URL', async () => {
    const server = await serveObject(
      TEXT,
      (request, response) => request.url === '/old' && response.writeHead(301, { location: server.url }).end(),
    );
    expect(await read(`${server.origin.replace('//', '//me:p%40ss@')}/old`)).toEqual(LINES);
    const sent = new Set(server.requests.map(({ headers }) => headers.authorization));
    expect(sent).toEqual(new Set([`Basic ${btoa('me:p@ss')}`]));
  });

  test('to another origin takes along the headers that cannot be secrets', async () => {
    const target = await serveObject(TEXT);
    const hub = await serveHub(() => target.url);
    const open = { 'user-agent': 'mine/1', 'accept-encoding': 'gzip', accept: 'text/plain' };
    const secret = { authorization: 'SECRET', cookie: 'SECRET', 'private-token': 'SECRET' };
    expect(await read(hub.url, { headers: { ...open, ...secret } })).toEqual(LINES);
    expect(hub.requests[0].headers).toMatchObject({ ...open, ...secret });
    for (const { headers } of target.requests) expect(headers).toMatchObject(open);
    expect(JSON.stringify(target.requests)).not.toContain('SECRET');
  });

  test('in a circle is given up after ten', async () => {
    const hub = await serveHub(() => '/again');
    expect((await rejection(read(hub.url))).message).toContain('more than 10 times');
    expect(hub.requests).toHaveLength(11);
  });
});

test('a request names the release, and asks for no coding', async () => {
  const { url, requests } = await serveObject('a\n');
  await read(url);
  const { version } = JSON.parse(readFileSync(`${ROOT}/package.json`, 'utf8'));
  expect(requests).toMatchObject([{ headers: { 'user-agent': `seamline/${version}`, 'accept-encoding': 'identity' } }]);
});

describe('a rate limit', () => {
  const date = 'Mon, 01 Jan 2024 00:00:00 GMT';

  test.each([
    [{ ratelimit: '"resolvers";r=0;t=55' }, 55],
    [{ ratelimit: '"burst";r=0;t=2, "day";r=900;t=8000, "a,t=9;b";t=7;r=0;pk=:YQ==:' }, 7],
    [{ ratelimit: '"api";r=12;t=200' }, 0],
    [{ ratelimit: 'limit=100, remaining=0, reset=5' }, 5],
    [{ 'ratelimit-remaining': '0', 'ratelimit-reset': '6' }, 6],
    [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': `${Date.parse(date) / 1000 + 8}`, date }, 8],
    [{ 'retry-after': '3', ratelimit: '"api";r=0;t=55' }, 3],
    [{ 'retry-after': 'Mon, 01 Jan 2024 00:00:04 GMT', date }, 4],
    [{ 'retry-after': 'soon', ratelimit: 'soon' }, 0],
  ])('of %j asks for %i s', (headers, seconds) => {
    expect(askedWaitMs(headers)).toBe(seconds * 1000);
  });

  test('is waited out, unless it is longer than five minutes', async () => {
    const times = [];
    const { url } = await serveObject('a\n', (_request, response, count) => {
      times.push(performance.now());
      return count !== 2 && response.writeHead(429, { ratelimit: `"resolvers";r=0;t=${count === 1 ? 1 : 301}` }).end();
    });
    expect(await read(url)).toEqual(['a']);
    expect(times[1] - times[0]).toBeGreaterThan(990);
    expect((await rejection(read(url))).message).toContain('It asks to wait 301 s');
  });

  test('is waited out under 403 too, but only where it is spent', async () => {
    const { url, requests } = await serveObject('a\n', (_request, response, count) => {
      const headers = { 'x-ratelimit-remaining': count === 1 ? 0 : 9, 'x-ratelimit-reset': 0.05 };
      return count !== 2 && response.writeHead(403, headers).end();
    });
    expect(await read(url)).toEqual(['a']);
    expect(await rejection(read(url))).toMatchObject({ status: 403 });
    expect(requests).toHaveLength(3);
  });

  test('of two requests at once does not fail the run', async () => {
    const server = await serveObject(
      TEXT,
      (_request, response) => server.traffic.open > 2 && response.writeHead(503).end(),
      { gate: () => sleep(5) },
    );
    expect(await read(server.url)).toEqual(LINES);
  });
});

test.each([
  ['UTF-8', TEXT],
  ['aws-chunked', gzipSync(TEXT)],
  ['gzip, aws-chunked', gzipSync(TEXT)],
])('Content-Encoding: %s is passed through with one warning, with ranges and without', async (coding, body) => {
  const { url, object } = await serveObject(body);
  object.headers['content-encoding'] = coding;
  for (object.hasRanges of [true, false]) {
    const warnings = [];
    expect(await read(url, { onWarning: (message) => warnings.push(message) })).toEqual(LINES);
    expect(warnings).toEqual([expect.stringMatching(/^http:.*Content-Encoding .* is unknown/)]);
  }
});

test.each([
  ['refuses', (response) => response.writeHead(416).end()],
  ['repeats', (response, range) => response.writeHead(206, { 'content-range': `bytes ${range}/4` }).end('a\nb\n')],
])('a server that %s a range past the end is still read', async (_, answer) => {
  const { url } = await serveObject('a\nb\n', ({ headers }, response) => {
    const range = headers.range.slice('bytes='.length);
    return Number(range.split('-')[1]) > 3 && answer(response, range);
  });
  expect(await read(url)).toEqual(['a', 'b']);
});

test('an answer that is not HTTP is an error that names the URL', async () => {
  const { url } = await serveObject('', ({ socket }) => socket.end('-ERR unknown command\r\n'));
  expect(await rejection(read(`${url}?SECRET`))).toMatchObject({
    code: 'HPE_INVALID_CONSTANT',
    file: url,
    message: expect.stringMatching(`^${url}: Parse Error`),
  });
});

describe('requestTimeoutMs', () => {
  test.each([
    ['headers', () => {}],
    ['first byte', (response) => response.writeHead(200).flushHeaders()],
  ])('bounds the wait for the %s of an answer', async (_, begin) => {
    const { url, requests } = await serveObject('a\n', (request, response) => {
      begin(response);
      if (request.url.endsWith('slow') || requests.length > 1)
        setTimeout(() => response.end('a\n'), requests.length > 1 ? 0 : 300);
      return true;
    });
    expect(await read(`${url}/slow`)).toEqual(['a']);
    expect(requests.splice(0)).toHaveLength(1);
    expect(await read(url, { requestTimeoutMs: 200 })).toEqual(['a']);
    expect(requests.length).toBeGreaterThan(1);
  });

  test('is a flag, and the error names it', async () => {
    const { url } = await serveObject('', () => true);
    const { code, stderr } = await startCli(['count', url, '--request-timeout-ms', '20']).exited;
    expect(code).toBe(1);
    expect(stderr).toContain('did not begin within 20 ms. For a slow server, raise --request-timeout-ms. Gave up');
  });

  test.each([0, 1.5, '60'])('cannot be %j', async (requestTimeoutMs) => {
    await expect(read('a.log', { requestTimeoutMs })).rejects.toThrow(/^requestTimeoutMs must be/);
  });
});
