import https from 'node:https';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { locatedText } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered } from '../support/files';
import { createCertificate, serveObject, serveProxy } from '../support/http-server';
import { rejection, startNode, until } from '../support/runs';

const LINES = numbered(30_000);
const TEXT = joined(LINES);
const CUT = { chunkSize: 50_000, workers: 2 };

/** Counts the lines in a process of its own, since Node reads these variables as it starts. */
async function countWith(variables, url, prelude = '') {
  const others = Object.entries(process.env).filter(([name]) => !/proxy/i.test(name));
  const env = { ...Object.fromEntries(others), NODE_USE_ENV_PROXY: '1', ...variables };
  const script = `import https from 'node:https'; import { from } from 'seamline'; let signal; ${prelude}
    const run = from('${url}', { ...${JSON.stringify(CUT)}, signal }).matches(/line/).count();
    console.log(await run.catch(({ message }) => message));`;
  return (await startNode(['--input-type=module', '-e', script], { env }).exited).stdout.trim();
}

test('a replaced global agent, with a private ca, carries every request of a run with workers', async () => {
  const tls = createCertificate();
  const { url, requests } = await serveObject(TEXT, undefined, { tls });
  expect(await rejection(from(url).count())).toMatchObject({
    code: 'DEPTH_ZERO_SELF_SIGNED_CERT',
    file: url,
    message: expect.stringMatching(`^${url}: self.signed .* NODE_EXTRA_CA_CERTS`),
  });
  let carried = 0;
  class CountingAgent extends https.Agent {
    addRequest(...args) {
      carried++;
      super.addRequest(...args);
    }
  }
  const { globalAgent } = https;
  https.globalAgent = new CountingAgent({ ca: tls.cert });
  onTestFinished(() => void Object.assign(https, { globalAgent }));
  const records = await from(url, CUT).apply(locatedText).toArray();
  expect(records.map(({ value }) => value)).toEqual(LINES);
  expect(carried).toBeGreaterThan(5);
  expect(carried).toBe(requests.length);
});

describe('under NODE_USE_ENV_PROXY=1', () => {
  test('each request passes HTTP_PROXY once, with its credentials', async () => {
    const [{ url, requests }, proxy] = [await serveObject(TEXT), await serveProxy()];
    expect(await countWith({ HTTP_PROXY: `http://me:pass@${proxy.host}` }, url)).toBe('30000');
    expect(proxy.seen).toEqual(requests.map(() => ({ method: 'GET', url, authorization: `Basic ${btoa('me:pass')}` })));
  });

  test.each([
    ['NO_PROXY names the host', { NO_PROXY: 'localhost, 127.0.0.1' }],
    ['the variable is taken away', { NODE_USE_ENV_PROXY: undefined }],
  ])('no proxy is asked once %s', async (_, variables) => {
    const [{ url }, proxy] = [await serveObject(TEXT), await serveProxy()];
    expect(await countWith({ HTTP_PROXY: `http://${proxy.host}`, ...variables }, url)).toBe('30000');
    expect(proxy.seen).toEqual([]);
  });

  test.each([
    ['NODE_EXTRA_CA_CERTS', (cert) => [{ NODE_EXTRA_CA_CERTS: fileOf(cert) }]],
    ['a replaced agent', (ca) => [{}, `https.globalAgent = new https.Agent(${JSON.stringify({ ca })});`]],
  ])(
    'each connection is one tunnel through HTTPS_PROXY, kept for further requests, with the ca of %s',
    async (_, trust) => {
      const tls = createCertificate();
      const sockets = new Set();
      const { url, requests } = await serveObject(TEXT, ({ socket }) => void sockets.add(socket), { tls });
      const proxy = await serveProxy();
      const [variables, prelude] = trust(tls.cert);
      expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}`, ...variables }, url, prelude)).toBe('30000');
      expect(sockets.size).toBeLessThan(requests.length);
      expect(proxy.seen).toMatchObject([...sockets].map(() => ({ method: 'CONNECT', url: new URL(url).host })));
    },
  );

  test('a certificate is still checked in a tunnel', async () => {
    const [{ url }, proxy] = [await serveObject(TEXT, undefined, { tls: createCertificate() }), await serveProxy()];
    expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}` }, url)).toMatch(/self.signed certificate/);
  });

  test('a certificate must name the host at the far end of a tunnel', async () => {
    const tls = createCertificate();
    const [{ url }, proxy] = [await serveObject(TEXT, undefined, { tls }), await serveProxy()];
    const prelude = `https.globalAgent = new https.Agent(${JSON.stringify({ ca: tls.cert })});`;
    const misnamed = url.replace('127.0.0.1', 'localhost');
    expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}` }, misnamed, prelude)).toMatch(/does not match/);
  });

  test('an agent that connects by its own code is left to it', async () => {
    const tls = createCertificate();
    const [{ url }, proxy] = [await serveObject(TEXT, undefined, { tls }), await serveProxy()];
    const prelude = `https.globalAgent = new (class extends https.Agent {})(${JSON.stringify({ ca: tls.cert })});`;
    expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}` }, url, prelude)).toBe('30000');
    expect(proxy.seen).toEqual([]);
  });

  test('a tunnel that is never granted does not outlast an abort', async () => {
    const proxy = await serveProxy({ answersConnect: false });
    const prelude = 'https.globalAgent = new https.Agent(); signal = AbortSignal.timeout(700);';
    expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}` }, `https://${proxy.host}/object`, prelude)).toMatch(
      /abort/i,
    );
    await until(() => proxy.tunnels.size === 0);
  });
});

test('a tunnel that the proxy refuses is asked for again after 502, and not after 407', async () => {
  const { url } = await serveObject(TEXT, undefined, { tls: createCertificate() });
  const proxy = await serveProxy({ refusals: [502, 407] });
  expect(await countWith({ HTTPS_PROXY: `http://${proxy.host}` }, url)).toMatch(`${url}: The server answered 407`);
  expect(proxy.seen).toHaveLength(2);
});
