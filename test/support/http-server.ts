import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { numbered, scratch } from './files';

/**
 * A loopback server for one object. `intercept(request, response, count)` may answer in its place by returning true.
 * The test can change `object` at any time. `traffic` counts the bytes of its answers, and those that are open.
 * Each answer waits for `gate(count)`.
 */
export async function serveObject(content, intercept = () => false, { tls, gate } = {}) {
  const object = { body: Buffer.from(content), headers: { etag: '"one"' }, hasRanges: true, checksIfMatch: true };
  const requests = [];
  const traffic = { bytes: 0, open: 0, mostOpen: 0 };
  const listener = (request, response) => {
    traffic.mostOpen = Math.max(traffic.mostOpen, ++traffic.open);
    response.on('close', () => traffic.open--);
    requests.push({ method: request.method, url: request.url, headers: request.headers });
    if (intercept(request, response, requests.length)) return;
    const { status, headers, body } = answer(object, request);
    traffic.bytes += body.length;
    const send = () => response.writeHead(status, headers).end(body);
    if (gate) Promise.resolve(gate(requests.length)).then(send);
    else send();
  };
  const origin = `${tls ? 'https' : 'http'}://${await listen(tls ? createSecureServer(tls, listener) : createServer(listener))}`;
  return { origin, url: `${origin}/object`, object, requests, traffic, answer: (request) => answer(object, request) };
}

/** Serves each path as an object of its own, once `gate` has settled. */
export async function serveMany(contentOf, gate = () => {}) {
  const server = await serveObject('', (request, response) => {
    const index = Number(request.url.slice(1));
    if (contentOf(index) === undefined) return response.writeHead(404).end();
    server.object.body = Buffer.from(contentOf(index));
    const { status, headers, body } = server.answer(request);
    server.traffic.bytes += body.length;
    return Promise.resolve(gate(index)).then(() => response.writeHead(status, headers).end(body));
  });
  return { ...server, urls: (count) => numbered(count, (number) => `${server.origin}/${number}`) };
}

/** A proxy that forwards plain requests and tunnels by CONNECT, to loopback servers only. Its first tunnels get `refusals`. */
export async function serveProxy({ answersConnect = true, refusals = [] } = {}) {
  const seen = [];
  const tunnels = new Set();
  const note = ({ method, url, headers }) => seen.push({ method, url, authorization: headers['proxy-authorization'] });
  const server = createServer((request, response) => {
    note(request);
    const { port, pathname, search } = new URL(request.url);
    forward({ host: '127.0.0.1', port, path: pathname + search, headers: request.headers, agent: false }, (answered) =>
      answered.pipe(response.writeHead(answered.statusCode, answered.headers)),
    )
      .on('error', () => response.destroy())
      .end();
  });
  server.on('connect', (request, socket) => {
    note(request);
    tunnels.add(socket.on('error', () => {}).on('close', () => tunnels.delete(socket)));
    if (!answersConnect) return void socket.resume().on('end', () => socket.destroy());
    if (refusals.length > 0) return void socket.end(`HTTP/1.1 ${refusals.shift()} No\r\ncontent-length: 0\r\n\r\n`);
    const target = connect(Number(request.url.split(':')[1]), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(target).pipe(socket);
    }).on('error', () => socket.destroy());
  });
  onTestFinished(() => {
    for (const socket of tunnels) socket.destroy();
  });
  return { host: await listen(server), seen, tunnels };
}

/** A key, and a certificate for 127.0.0.1 that is its own authority. */
export function createCertificate() {
  const { path } = scratch();
  const flags = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test';
  const files = ['-keyout', path('key'), '-out', path('cert')];
  execFileSync('openssl', ['req', ...flags.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1', ...files], {
    stdio: 'pipe',
  });
  return { key: readFileSync(path('key'), 'utf8'), cert: readFileSync(path('cert'), 'utf8') };
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

function answer({ body, headers, hasRanges, checksIfMatch }, request) {
  const ifMatch = request.headers['if-match'];
  if (checksIfMatch && ifMatch && ifMatch !== headers.etag) return { status: 412, headers: {}, body: '' };
  const range = hasRanges && /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
  if (!range) return { status: 200, headers: { ...headers, 'content-length': body.length }, body };
  const start = Number(range[1]);
  if (start >= body.length) return { status: 416, headers: { 'content-range': `bytes */${body.length}` }, body: '' };
  const part = body.subarray(start, range[2] ? Number(range[2]) + 1 : undefined);
  const contentRange = `bytes ${start}-${start + part.length - 1}/${body.length}`;
  return {
    status: 206,
    headers: { ...headers, 'content-range': contentRange, 'content-length': part.length },
    body: part,
  };
}
