import { type BigIntStats, fstatSync, read } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { FileLocator, Locator } from '../bytes/store.js';
import type { OpenFile } from './fill-from.js';

/** Gives a locator that another thread of this process can use. In Deno, threads cannot share a descriptor. */
export function forOtherThread(locator: Locator): Locator {
  if (!process.versions.deno || locator.kind !== 'file' || locator.fd === undefined) return locator;
  const { path, fd } = locator;
  return { kind: 'file', path, original: { fd, identity: identify(fstatSync(fd, { bigint: true })) } };
}

/**
 * Opens the file of a locator. If the locator has a descriptor, that is used and stays open. Otherwise the same file is
 * opened again, even if its path now names another.
 */
export async function openLocator({ path, fd, original }: FileLocator): Promise<OpenFile & Pick<FileHandle, 'close'>> {
  if (fd !== undefined) return { fd, read: readerOf(fd), close: async () => {} };
  if (!original) return open(path, 'r');
  let cause: unknown;
  for (const name of [path, `/dev/fd/${original.fd}`]) {
    let handle: FileHandle | undefined;
    try {
      handle = await open(name, 'r');
      if (identify(await handle.stat({ bigint: true })) === original.identity) return handle;
    } catch (thrown) {
      cause ??= thrown;
    }
    await handle?.close();
  }
  const reason = 'The file was moved or replaced while it was read, and a worker cannot open it again. Use workers: 0.';
  throw new SeamlineError('ERR_INPUT_CHANGED', reason, { file: path, cause });
}

function readerOf(fd: number): OpenFile['read'] {
  return (...request) =>
    new Promise((resolve, reject) => {
      read(fd, ...request, (error, bytesRead) => (error ? reject(error) : resolve({ bytesRead })));
    });
}

function identify({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}
