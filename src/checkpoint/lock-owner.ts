import { randomInt, randomUUID } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { readFile, readlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { ignore } from '../chain/pending.js';
import { isGranted } from '../host/permissions.js';

const DYNAMIC_PORTS = [49_152, 65_536] as const;

/** The content of a lock file. */
export interface Owner {
  pid: number;
  /** Where the pid means something: a host, one boot of it, and a container in that. */
  realm: string;
  /** When the process started, which tells it from a later one with the same pid. It is known only where /proc is. */
  started?: string;
  /**
   * Without /proc, a UDP port on loopback that the run keeps bound. Nothing is ever sent to it. The system frees it when
   * the process dies, and not while the process is only busy or suspended, as a heartbeat would suggest.
   */
  port?: number;
  token: string;
}

/** Describes this run. The description is true until `leave` is called. */
export async function becomeOwner(): Promise<{ owner: Owner; leave(): void }> {
  const { pid } = process;
  const [realm, started] = await Promise.all([describeRealm(), startTimeOf(pid)]);
  // A sandbox may forbid sockets, and the heartbeat then has to do.
  const socket = started === undefined ? await bindAnyPort().catch(ignore) : undefined;
  return {
    owner: { pid, realm, started, port: socket?.address().port, token: randomUUID() },
    leave: () => socket?.close(),
  };
}

export function parseOwner(text: string): Owner | undefined {
  try {
    const owner = JSON.parse(text);
    return Number.isInteger(owner.pid) && owner.pid > 0 ? owner : undefined;
  } catch {
    return undefined;
  }
}

/** Whether an owner is still running, or `undefined` where the system cannot tell. */
export async function isAlive({ pid, realm, started, port }: Owner, own: Owner): Promise<boolean | undefined> {
  const isLocal = realm === own.realm;
  if (!isPidInUse(pid)) return isLocal ? false : undefined;
  const startedNow = isLocal && started !== undefined ? await startTimeOf(pid) : undefined;
  if (startedNow !== undefined) return startedNow === started;
  // The realm need not match, since a Mac changes its host name with its network.
  return port !== undefined && port !== own.port && (await isPortTaken(port)) ? true : undefined;
}

function isPidInUse(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function isPortTaken(port: number): Promise<boolean> {
  return bindPort(port).then(
    (socket) => !socket.close(),
    (thrown) => thrown.code === 'EADDRINUSE',
  );
}

/** The system's own choice comes second, since after a reboot it may well give the same port to a lasting service. */
function bindAnyPort(): Promise<Socket> {
  return bindPort(randomInt(...DYNAMIC_PORTS)).catch(() => bindPort(0));
}

async function bindPort(port: number): Promise<Socket> {
  // Deno would stop to ask, or throw its refusal where nothing can catch it.
  if (!isGranted({ name: 'net', host: `127.0.0.1:${port}` })) throw new Error('The program may not bind a port.');
  const socket = (await import('node:dgram')).createSocket('udp4').on('error', ignore);
  try {
    const bound = once(socket, 'listening');
    // Without `exclusive`, a worker of a cluster would share a socket that its primary keeps.
    socket.bind({ port, address: '127.0.0.1', exclusive: true });
    await bound;
    return socket.unref();
  } catch (thrown) {
    socket.close();
    throw thrown;
  }
}

async function describeRealm(): Promise<string> {
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(ignore);
  return [hostname(), boot?.trim(), await readlink('/proc/self/ns/pid').catch(ignore)].join(' ');
}

/** By proc(5), the state follows the bracketed name, and the start time is field 22. A zombie's matches no owner's. */
async function startTimeOf(pid: number): Promise<string | undefined> {
  // On Windows the path would name a folder of the current drive.
  const text = process.platform === 'win32' ? undefined : await readFile(`/proc/${pid}/stat`, 'utf8').catch(ignore);
  const fields = text?.slice(text.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? 'ended' : fields?.[19];
}
