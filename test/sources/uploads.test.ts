import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, onTestFinished, test } from 'vitest';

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
  const [[response]] = await Promise.all([once(client, 'response'), finished(client)]);
  expect([response.statusCode, await text(response)]).toEqual([status, 'answered']);
});
