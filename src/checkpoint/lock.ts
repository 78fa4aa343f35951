import { readFile, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../chain/pending.js';
import { Refusal } from '../errors/fault.js';
import { becomeOwner, isAlive, type Owner, parseOwner } from './lock-owner.js';

const HEARTBEAT_MS = 500;
const SILENCE_MS = 3000;
const RETRY_MS = 50;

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
  const { owner, leave } = await becomeOwner();
  const content = JSON.stringify(owner);
  try {
    await take(path, owner, signal);
  } catch (thrown) {
    leave();
    throw thrown;
  }
  const heartbeat = setInterval(() => utimes(path, new Date(), new Date()).catch(ignore), HEARTBEAT_MS).unref();
  return {
    async verify() {
      if (((await readFile(path, 'utf8').catch(ignore)) ?? content) === content) return;
      throw new Refusal(
        'ERR_CHECKPOINT',
        'Another run took over the checkpoint while this one stood still. Run only one at a time.',
      );
    },
    async release() {
      clearInterval(heartbeat);
      await removeIfUnchanged(path, content).finally(leave);
    },
  };
}

async function take(path: string, owner: Owner, signal: AbortSignal): Promise<void> {
  while (!(await create(path, JSON.stringify(owner)))) {
    const theirs = await retryWhileHeld(() => readFile(path, 'utf8')).catch((thrown) =>
      thrown.code === 'ENOENT' ? undefined : Promise.reject(thrown),
    );
    if (theirs === undefined) continue;
    const holder = parseOwner(theirs);
    if ((holder && (await isAlive(holder, owner))) ?? (await hasHeartbeat(path, signal))) {
      const who = holder ? ` (process ${holder.pid})` : '';
      throw new Refusal(
        'ERR_CHECKPOINT',
        `The checkpoint is locked by another run${who}. Wait for it or stop it, or name another checkpoint.`,
      );
    }
    await removeStale(path, theirs, signal);
  }
}

function create(path: string, content: string): Promise<boolean> {
  return retryWhileHeld(() => writeFile(path, content, { flag: 'wx' })).then(
    () => true,
    (thrown) => (thrown.code === 'EEXIST' ? false : Promise.reject(thrown)),
  );
}

/** This takes a lock of its own, or else the slower of two rivals could remove the new lock of the faster. */
async function removeStale(path: string, stale: string, signal: AbortSignal): Promise<void> {
  const takeover = await acquireLock(`${path}.takeover`, signal);
  try {
    await removeIfUnchanged(path, stale);
  } finally {
    await takeover.release();
  }
}

async function removeIfUnchanged(path: string, content: string): Promise<void> {
  if ((await readFile(path, 'utf8').catch(ignore)) === content) await retryWhileHeld(() => rm(path, { force: true }));
}

/** On Windows, a virus scanner can keep a file from being removed, or keep the name of one that has been, for a moment. */
async function retryWhileHeld<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let waited = 0; ; waited += RETRY_MS) {
    try {
      return await call();
    } catch (thrown) {
      const isHeld = process.platform === 'win32' && /^E(PERM|BUSY)$/.test(`${(thrown as NodeJS.ErrnoException).code}`);
      if (!isHeld || waited >= SILENCE_MS) throw thrown;
    }
    await sleep(RETRY_MS);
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
