import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/**
 * A loopback server for one object. `intercept(request, response, count)` may answer in its place by returning true.
 * The test can change `object` at any time.
 */
export async function serveObject(content, intercept = () => false) {
  const object = { body: Buffer.from(content), headers: { etag: '"one"' }, hasRanges: true, checksIfMatch: true };
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ method: request.method, url: request.url, headers: request.headers });
    if (intercept(request, response, requests.length)) return;
    const { status, headers, body } = answer(object, request);
    response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const origin = `http://127.0.0.1:${server.address().port}`;
  return { origin, url: `${origin}/object`, object, requests, answer: (request) => answer(object, request) };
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
