import { randomUUID } from 'node:crypto';
import { readFile, readlink, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../chain/pending.js';
import { Refusal } from '../errors/fault.js';

interface Owner {
  pid: number;
  /** Where the pid means something: a host, one boot of it, and a container in that. */
  realm: string;
  /** When the process started, which tells it from a later one with the same pid. Only on Linux. */
  started?: string;
  token: string;
}

const HEARTBEAT_MS = 500;
const SILENCE_MS = 3000;

export interface Lock {
  /** Throws where another run has taken the lock over. */
  verify(): Promise<void>;
  release(): Promise<void>;
}

/**
 * Takes the lock, or throws a `Refusal`. A lock is stale once its process is gone. Where that cannot be seen, as from
 * another machine or container, it is stale once its heartbeat has stopped.
 */
export async function acquireLock(path: string, signal: AbortSignal): Promise<Lock> {
  const owner: Owner = {
    pid: process.pid,
    realm: await describeRealm(),
    started: await startTimeOf(process.pid),
    token: randomUUID(),
  };
  const content = JSON.stringify(owner);
  while (!(await create(path, content))) {
    const theirs = await readFile(path, 'utf8').catch((thrown) =>
      thrown.code === 'ENOENT' ? undefined : Promise.reject(thrown),
    );
    if (theirs === undefined) continue;
    const holder = parseOwner(theirs);
    if (holder?.realm === owner.realm ? await isAlive(holder) : await hasHeartbeat(path, signal)) {
      const who = holder ? ` (process ${holder.pid})` : '';
      throw new Refusal(
        'ERR_CHECKPOINT',
        `The checkpoint is locked by another run${who}. Wait for it or stop it, or name another checkpoint.`,
      );
    }
    await removeStale(path, theirs, signal);
  }
  const heartbeat = setInterval(() => utimes(path, new Date(), new Date()).catch(ignore), HEARTBEAT_MS).unref();
  const holder = (): Promise<string | undefined> => readFile(path, 'utf8').catch(ignore);
  return {
    async verify() {
      if (((await holder()) ?? content) === content) return;
      throw new Refusal(
        'ERR_CHECKPOINT',
        'Another run took over the checkpoint while this one stood still. Run only one at a time.',
      );
    },
    async release() {
      clearInterval(heartbeat);
      if ((await holder()) === content) await rm(path, { force: true });
    },
  };
}

function create(path: string, content: string): Promise<boolean> {
  return writeFile(path, content, { flag: 'wx' }).then(
    () => true,
    (thrown) => (thrown.code === 'EEXIST' ? false : Promise.reject(thrown)),
  );
}

/** Under a lock of its own, or of two rivals the slower could remove the new lock of the faster. */
async function removeStale(path: string, stale: string, signal: AbortSignal): Promise<void> {
  const takeover = await acquireLock(`${path}.takeover`, signal);
  try {
    if ((await readFile(path, 'utf8').catch(ignore)) === stale) await rm(path, { force: true });
  } finally {
    await takeover.release();
  }
}

function parseOwner(text: string): Owner | undefined {
  try {
    const owner = JSON.parse(text);
    return Number.isInteger(owner.pid) ? owner : undefined;
  } catch {
    return undefined;
  }
}

async function isAlive({ pid, started }: Owner): Promise<boolean> {
  if (started !== undefined) return (await startTimeOf(pid)) === started;
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === 'EPERM';
  }
}

async function hasHeartbeat(path: string, signal: AbortSignal): Promise<boolean> {
  const beat = async (): Promise<number | undefined> => (await stat(path).catch(ignore))?.mtimeMs;
  const first = await beat();
  for (let waited = 0; waited < SILENCE_MS; waited += HEARTBEAT_MS / 2) {
    await sleep(HEARTBEAT_MS / 2, undefined, { signal });
    const latest = await beat();
    if (latest !== first) return latest !== undefined;
  }
  return false;
}

async function describeRealm(): Promise<string> {
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(ignore);
  return [hostname(), boot?.trim(), await readlink('/proc/self/ns/pid').catch(ignore)].join(' ');
}

/** By proc(5), the state follows the bracketed name, and the start time is field 22. A zombie counts as gone. */
async function startTimeOf(pid: number): Promise<string | undefined> {
  const text = await readFile(`/proc/${pid}/stat`, 'utf8').catch(ignore);
  const fields = text?.slice(text.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? undefined : fields?.[19];
}
