import { type FileHandle, open } from 'node:fs/promises';
import { SeamlineError } from '../../errors/seamline-error.js';
import { pace } from '../../host/pace.js';
import type { Store } from '../bytes/store.js';
import { fillFrom } from './fill-from.js';

/** Touching more new memory than this takes long enough to be worth a trip to the thread pool. */
const LONGEST_BLOCKING_READ = 128 * 1024;

/**
 * Node reports an error if a handle is collected while open, as that of an abandoned iterator would be. This set
 * prevents it.
 */
const openHandles = new Set<FileHandle>();

export async function openFileStore(path: string, size: number): Promise<Store & { handle: FileHandle }> {
  const handle = await open(path, 'r');
  openHandles.add(handle);
  const close = (): Promise<void> => {
    openHandles.delete(handle);
    return handle.close();
  };
  return { ...viewAsStore(handle, path, size), handle, close };
}

/** Makes a store of the first `size` bytes of a file. The caller keeps the file open, and closes it. */
export function viewAsStore(handle: FileHandle, path: string, size: number): Store {
  return {
    locator: { kind: 'file', path, fd: handle.fd },
    size,
    async read(start, end) {
      const bytes = await readAt(handle, start, end - start);
      if (bytes.length < end - start) throw fileShrank(path, start + bytes.length);
      return bytes;
    },
    close: async () => {},
  };
}

/** Reads into a new buffer, which has fewer than `length` bytes only at the end of the file. */
export async function readAt(handle: FileHandle, offset: number, length: number): Promise<Buffer> {
  await pace();
  return fillFrom(handle, offset, Buffer.allocUnsafe(length), length <= LONGEST_BLOCKING_READ);
}

export function fileShrank(file: string, offset: number): SeamlineError {
  const reason = `The file shrank while it was read, and has no byte at offset ${offset}. For a log that rotates, use follow.`;
  return new SeamlineError('ERR_INPUT_CHANGED', reason, { file, offset });
}
