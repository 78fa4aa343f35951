import { constants, createReadStream } from 'node:fs';
import { type FileHandle, open, readFile, stat } from 'node:fs/promises';
import { ignore } from '../../chain/pending.js';
import { messageOf, printable } from '../../errors/printable.js';
import { isGranted } from '../../host/permissions.js';
import { unlessUnsupported } from './durable.js';

const MOUNTS = '/proc/self/mountinfo';
const COPY_BYTES = 1024 * 1024;

/** Whether a file is mounted by itself, as a container's volume can be. The path must have no links in it. */
export async function isMountPoint(path: string): Promise<boolean> {
  if (process.platform !== 'linux' || !isGranted({ name: 'read', path: MOUNTS })) return false;
  const mounts = (await readFile(MOUNTS, 'utf8').catch(ignore)) ?? '';
  const listed = path.replace(/[ \t\n\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return mounts.split('\n').some((line) => line.split(' ')[4] === listed);
}

/**
 * Gives a file that cannot be renamed over the content of another. What lies past its old end is written first, so that a
 * full disk leaves it as it was. `keepSource` is called if it is left half written all the same.
 */
export async function overwrite(target: string, source: string, keepSource: () => void): Promise<void> {
  const { size } = await stat(source);
  const handle = await open(target, constants.O_WRONLY);
  try {
    const { size: oldSize } = await handle.stat();
    await copy(source, handle, oldSize, size).catch(async (thrown) => {
      await handle.truncate(oldSize);
      throw Object.assign(thrown, { path: target, message: `${printable(target)} is unchanged. ${thrown.message}` });
    });
    try {
      await copy(source, handle, 0, Math.min(oldSize, size));
      await handle.truncate(size);
      await handle.sync().catch(unlessUnsupported);
    } catch (cause) {
      keepSource();
      const message = `${target} is a mounted file, and was left half written (${messageOf(cause)}). Copy ${source} over it.`;
      throw Object.assign(new Error(printable(message), { cause }), { code: (cause as NodeJS.ErrnoException).code });
    }
  } finally {
    await handle.close();
  }
}

async function copy(source: string, target: FileHandle, start: number, end: number): Promise<void> {
  if (start >= end) return;
  let position = start;
  for await (const chunk of createReadStream(source, { start, end: end - 1, highWaterMark: COPY_BYTES })) {
    for (let done = 0; done < chunk.length; )
      done += (await target.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
    position += chunk.length;
  }
}
