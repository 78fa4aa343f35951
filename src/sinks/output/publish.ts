import { createReadStream, createWriteStream, type Stats } from 'node:fs';
import { type FileHandle, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ignore } from '../../chain/pending.js';
import { printable } from '../../errors/printable.js';
import { temporaryName } from './temporary-name.js';

/**
 * Puts a finished file in the place of its target, with that file's owner and mode. It is synced first, since after a
 * crash a rename may have reached the disk without the data.
 */
export async function publish(temporary: string, target: string, warn: (message: string) => void): Promise<void> {
  const existing = await stat(target).catch(ignore);
  // A link may lead to a device, which must not be replaced.
  if (existing && !existing.isFile()) return pipeline(createReadStream(temporary), createWriteStream(target));
  const handle = await open(temporary, 'r+');
  try {
    if (existing && !(await inherit(handle, existing)))
      warn(`${printable(target)}: The file was replaced, and this user may not give the new one its owner and group.`);
    await handle.sync().catch(unlessUnsupported);
  } finally {
    await handle.close();
  }
  try {
    await rename(temporary, target);
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code !== 'EXDEV' || dirname(temporary) === dirname(target)) throw thrown;
    await publishCopy(temporary, target, warn);
  }
}

/** Makes the renames in a directory durable, where the system can. */
export async function syncDirectory(path: string): Promise<void> {
  const handle = await open(path, 'r').catch(ignore);
  await handle?.sync().catch(ignore);
  await handle?.close();
}

/** Returns whether the owner and the group were kept. */
async function inherit(handle: FileHandle, { uid, gid, mode }: Stats): Promise<boolean> {
  const own = await handle.stat();
  const chown = (user: number): Promise<boolean> =>
    handle.chown(user, gid).then(
      () => true,
      () => false,
    );
  const isKept = (own.uid === uid && own.gid === gid) || (await chown(uid));
  if (!isKept) await chown(own.uid);
  // Last, since a change of owner clears some bits. A file system without modes refuses.
  await handle.chmod(mode & 0o7777).catch(ignore);
  return isKept;
}

/** For a link into another file system. */
async function publishCopy(temporary: string, target: string, warn: (message: string) => void): Promise<void> {
  const copy = join(dirname(target), temporaryName());
  try {
    await (await open(copy, 'wx', (await stat(target).catch(ignore))?.mode)).close();
    await pipeline(createReadStream(temporary), createWriteStream(copy));
    await publish(copy, target, warn);
  } finally {
    await rm(copy, { force: true });
  }
}

function unlessUnsupported(thrown: NodeJS.ErrnoException): void {
  if (!['EINVAL', 'ENOTSUP', 'ENOSYS', 'ERR_ACCESS_DENIED'].includes(thrown.code as string)) throw thrown;
}
