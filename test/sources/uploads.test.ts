import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, onTestFinished, test } from 'vitest';
import { rejection } from '../support/runs';

const BODY = Buffer.from(`a,b\n1,2\nbad\n${'3,4\n'.repeat(3_000_000)}`);

test.each([
  ['a bad row', BODY, (upload) => from(upload).csv().count(), 400],
  ['a bad row in gzip', gzipSync(BODY, { level: 0 }), (upload) => from(upload).csv().count(), 400],
  ['take()', BODY, (upload) => from(upload).take(2).count(), 200],
  ['a missing file before it', BODY, (upload) => from(['no-such-file', upload]).count(), 400],
])('a server can answer an upload after %s, and the client can finish sending', async (_, body, load, status) => {
  const server = createServer((upload, response) =>
    load(upload).then(
      () => response.end('answered'),
      () => response.writeHead(400).end('answered'),
    ),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  const client = request({ host: '127.0.0.1', port: server.address().port, method: 'POST' }).end(body);
  // A request is not finished while its response is unread.
  const answering = once(client, 'response').then(async ([response]) => [response.statusCode, await text(response)]);
  const [answer] = await Promise.all([answering, finished(client)]);
  expect(answer).toEqual([status, 'answered']);
});

/** As busboy gives a file of a form. */
const formFile = (truncated) =>
  Object.assign(Readable.from([BODY.subarray(0, 1e6), BODY.subarray(1e6, 2e6 + 1)]), { truncated });

test('a file of a form is read to its end after an error, so that its parser goes on', async () => {
  const file = formFile(false);
  expect((await rejection(from(file).csv().count())).code).toBe('ERR_INVALID_CSV');
  await finished(file);
});

test('one that its parser has cut off is an error, and not a torn last line', async () => {
  expect(await rejection(from(formFile(true)).count())).toMatchObject({
    code: 'ERR_CORRUPT_INPUT',
    message: expect.stringMatching('fileSize'),
  });
});
