import { open, rename, stat } from 'node:fs/promises';
import { ignore } from '../../chain/pending.js';
import { abortError } from '../../errors/abort-error.js';
import { printable } from '../../errors/printable.js';

const PATIENCE_MS = 10_000;
const LONGEST_PAUSE_MS = 100;

/**
 * Renames a file into the place of another. Windows refuses that while any program has either of them open, as a virus
 * scanner or an indexer does for a moment, so there it is tried again for a while.
 */
export async function renameOver(source: string, target: string, signal?: AbortSignal): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let pauseMs = 2; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    try {
      return await rename(source, target);
    } catch (thrown) {
      const { code = '' } = thrown as NodeJS.ErrnoException;
      const mayPass = process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(code);
      if (!mayPass || (await stat(target).catch(ignore))?.isDirectory()) throw thrown;
      if (Date.now() >= deadline) throw stillHeld(target, code, thrown);
    }
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    if (signal?.aborted) throw abortError(signal);
  }
}

/** Makes the new names in a directory durable. It never fails, since not every system can open or sync a directory. */
export async function syncDirectory(path: string): Promise<void> {
  const handle = await open(path, 'r').catch(ignore);
  await handle?.sync().catch(ignore);
  await handle?.close().catch(ignore);
}

function stillHeld(path: string, code: string, cause: unknown): Error {
  const message =
    `${code}: ${printable(path)} could not be replaced within ${PATIENCE_MS / 1000} s, and is unchanged. ` +
    'Close any program that has it open, and check that it is not read-only.';
  return Object.assign(new Error(message, { cause }), { code, syscall: 'rename', path });
}
