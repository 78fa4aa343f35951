import { once } from 'node:events';
import http, { type Agent, type ClientRequest } from 'node:http';
import https, { type AgentOptions, type RequestOptions } from 'node:https';
import { checkServerIdentity, TLSSocket } from 'node:tls';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

type Abandonable = { abandoned?: AbortSignal };

/** The proxy agents are kept by the global agent that they replace, and then by the proxy's URL. */
const agents = new WeakMap<Agent, Map<string, Agent>>();

/**
 * Gives the options that send a request through the environment's proxy, with the global agent's TLS settings. It gives
 * `undefined` if this URL has no proxy, or if the global agent chooses its own route. `abandoned` ends a tunnel that is
 * still being set up.
 */
export function proxyOptions(
  url: URL,
  globalAgent: Agent,
  abandoned: AbortSignal,
): (RequestOptions & Abandonable) | undefined {
  const { options } = globalAgent as Agent & { options: AgentOptions };
  const proxy = findsOwnWay(globalAgent, options) ? undefined : findProxy(url);
  if (!proxy) return undefined;
  const { path: _, checkServerIdentity: check, ...settings } = options as AgentOptions & { path?: string };
  const known = agents.get(globalAgent) ?? new Map<string, Agent>();
  const agent =
    known.get(proxy.href) ??
    (url.protocol === 'https:'
      ? new TunnelAgent(proxy, settings.ca, check)
      : new HttpProxyAgent(proxy, { keepAlive: true }));
  agents.set(globalAgent, known.set(proxy.href, agent));
  return { ...settings, agent, abandoned };
}

/**
 * An agent chooses its own route if Node's built-in proxy support is on, and may do so if it connects by custom code.
 */
function findsOwnWay(agent: Agent, options: AgentOptions | undefined): boolean {
  const isPlain = [http.Agent.prototype, https.Agent.prototype].includes(Object.getPrototypeOf(agent));
  return !isPlain || Object.hasOwn(agent, 'createConnection') || Boolean((options as { proxyEnv?: object }).proxyEnv);
}

/** The library is asked only about NO_PROXY, since it would also take ALL_PROXY, which Node does not. */
function findProxy(url: URL): URL | undefined {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const given = process.env[name.toLowerCase()] || process.env[name];
  if (!given || !getProxyForUrl(url)) return undefined;
  const proxy = given.includes('://') ? given : `http://${given}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return new URL(proxy);
  // The value is not shown, since it may hold a password.
  throw new TypeError(`${name} must be an http: or https: URL, such as http://proxy.example.com:3128.`);
}

class TunnelAgent extends HttpsProxyAgent<string> {
  /**
   * The agent holds the certificate check, since Node 24 does not reuse the connection of a request that has its own.
   */
  constructor(
    proxy: URL,
    ca: AgentOptions['ca'],
    private readonly check = checkServerIdentity,
  ) {
    super(proxy, { keepAlive: true, ca });
  }

  override async connect(
    request: ClientRequest,
    options: Parameters<HttpsProxyAgent<string>['connect']>[1] & Abandonable,
  ) {
    // The library reads `connectOpts` before its first `await`, so each connection gets its own signal.
    Object.assign(this.connectOpts, { signal: options.abandoned });
    // In a tunnel to an IP address, Node would check the certificate against "localhost".
    const host = (options as RequestOptions).servername || (options.host as string);
    const checkHost: typeof checkServerIdentity = (_name, certificate) => this.check(host, certificate);
    const socket = await super.connect(request, Object.assign({}, options, { checkServerIdentity: checkHost }));
    // The handshake must finish first, since Node 24 drops a socket that has unread bytes when a request gets it.
    if (socket instanceof TLSSocket) await once(socket, 'secureConnect', { signal: options.abandoned });
    return socket;
  }
}
