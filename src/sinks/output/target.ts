import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { printable } from '../../errors/printable.js';

const MOST_LINKS = 40;
const DESCRIPTOR = new RegExp(`^(?:/dev/fd|/proc/${process.pid}(?:/task/\\d+)?/fd)/(\\d+)$`);

/** What writing to a path would write to. */
export interface Target {
  /** With every link followed, also one whose file is yet to be made. */
  path: string;
  /** Set where the path names one of the process's own descriptors, as `/dev/stdout` does. */
  fd?: number;
}

export async function findTarget(given: string): Promise<Target> {
  let path = given;
  for (let links = 0; links < MOST_LINKS; links++) {
    path = join(await realpath(dirname(path)).catch(() => dirname(path)), basename(path));
    const fd = DESCRIPTOR.exec(path)?.[1];
    if (fd) return { path: given, fd: Number(fd) };
    const link = await readlink(path).catch(ignore);
    if (link === undefined) return { path };
    path = resolve(dirname(path), link);
  }
  throw Object.assign(new Error(`ELOOP: ${printable(given)} is a link that leads in a circle. Remove it.`), {
    code: 'ELOOP',
    path: given,
  });
}
