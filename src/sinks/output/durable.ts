import type { Stats } from 'node:fs';
import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { syncDirectory } from '../../sources/files/rename-over.js';
import { plainPath } from '../../sources/listing/path-identity.js';

/**
 * Readies a file for a rename, which after a crash may have reached the disk without the data. It gets the owner and the
 * mode of the file that it is to replace. Returns whether the owner and the group could be kept.
 */
export async function syncAndInherit(path: string, replaced: Stats | undefined): Promise<boolean> {
  const handle = await open(path, 'r+');
  try {
    const isKept = !replaced || (await inherit(handle, replaced));
    await handle.sync().catch(unlessUnsupported);
    return isKept;
  } finally {
    await handle.close();
  }
}

/** Makes a directory and its missing parents, so that they outlast a power cut. */
export async function makeDirectory(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true });
  if (first === undefined) return;
  const oldParent = dirname(plainPath(first));
  for (let made = plainPath(path); made.length > oldParent.length; made = dirname(made))
    await syncDirectory(dirname(made));
}

/** For the `catch` of a sync, which not every file system has. */
export function unlessUnsupported(thrown: NodeJS.ErrnoException): void {
  if (!['EINVAL', 'ENOTSUP', 'ENOSYS', 'ERR_ACCESS_DENIED'].includes(thrown.code as string)) throw thrown;
}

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
