import { createReadStream, createWriteStream } from 'node:fs';
import { link, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ignore } from '../../chain/pending.js';
import { printable, quoted } from '../../errors/printable.js';
import { renameOver, syncDirectory } from '../../sources/files/rename-over.js';
import { mapInGroups } from '../../sources/listing/file-stats.js';
import { temporaryName } from '../../sources/listing/temporary-name.js';
import type { Staging } from '../sink.js';
import { syncAndInherit } from './durable.js';
import { isMountPoint, overwrite } from './mounted-file.js';

interface Replacement {
  temporary: string;
  target: string;
  /** What is at the target now. A device and a file that is mounted by itself can only be written in place. */
  old: 'nothing' | 'file' | 'mounted' | 'device';
  /** A second name of the old file, by which it can be put back. */
  backup?: string;
}

/**
 * The files that a run has written out of sight. They take the place of their targets as the run's very last step, once
 * its inputs are closed and nothing else can fail, so that a run that rejects has replaced nothing.
 */
export class Replacements implements Staging {
  private readonly ready: Replacement[] = [];
  private readonly targets = new Set<string>();
  private readonly temporaries = new Set<string>();
  private isDiscarded = false;

  constructor(private readonly warn: (message: string) => void) {}

  reserve(directory: string): string {
    const path = join(directory, temporaryName());
    this.temporaries.add(path);
    return path;
  }

  async add(temporary: string, target: string): Promise<void> {
    try {
      this.ready.push(await this.prepare(temporary, target));
    } finally {
      // A halted run does not wait long for a slow disk.
      if (this.isDiscarded) await this.discard();
    }
  }

  /** Replaces every target, or none. `signal` only ends a wait for a file that another program holds. */
  async commit(signal: AbortSignal | undefined): Promise<void> {
    const renamed: Replacement[] = [];
    try {
      await mapInGroups(this.ready, async (each) => (await this.moveIntoPlace(each, signal)) && renamed.push(each));
      // Last, since these cannot be taken back.
      for (const each of this.ready) await this.writeInPlace(each);
    } catch (thrown) {
      throw await putBack(renamed, thrown as Error);
    }
    for (const directory of new Set(renamed.map(({ target }) => dirname(target)))) await syncDirectory(directory);
  }

  /** Removes whatever is still under a temporary name. It never fails. */
  async discard(): Promise<void> {
    this.isDiscarded = true;
    const options = { recursive: true, force: true, maxRetries: 3 };
    await mapInGroups([...this.temporaries], (path) => rm(path, options).catch(ignore));
  }

  /** Does all that is slow or likely to fail. */
  private async prepare(given: string, target: string): Promise<Replacement> {
    const existing = await stat(target).catch(ignore);
    if (existing?.isDirectory()) {
      const message = `EISDIR: ${printable(target)} is a directory, and a file cannot take its place. Move it away.`;
      throw Object.assign(new Error(message), { code: 'EISDIR', path: target });
    }
    if (existing && !existing.isFile()) return { temporary: given, target, old: 'device' };
    if (this.targets.has(target))
      throw new TypeError(`Two outputs of this run lead to ${quoted(target)}. Give each a file of its own.`);
    this.targets.add(target);
    const isNear = dirname(this.temporaries.has(given) ? given : dirname(given)) === dirname(target);
    if (!isNear && (await isMountPoint(target))) return { temporary: given, target, old: 'mounted' };
    const temporary = isNear ? given : await this.bringNear(given, target, existing?.mode);
    if (!(await syncAndInherit(temporary, existing)) && !(await isMountPoint(target)))
      this.warn(
        `${printable(target)}: The file was replaced, and this user may not give the new one its owner and group.`,
      );
    return { temporary, target, old: existing ? 'file' : 'nothing' };
  }

  /** For a link, which may lead into another file system. */
  private async bringNear(temporary: string, target: string, mode: number | undefined): Promise<string> {
    const near = this.reserve(dirname(target));
    try {
      await rename(temporary, near);
    } catch {
      await (await open(near, 'wx', mode)).close();
      await pipeline(createReadStream(temporary), createWriteStream(near));
    }
    return near;
  }

  /** Returns whether the file was renamed. */
  private async moveIntoPlace(replacement: Replacement, signal: AbortSignal | undefined): Promise<boolean> {
    const { temporary, target, old } = replacement;
    if (old === 'device' || old === 'mounted') return false;
    if (old === 'file' && this.ready.length > 1) {
      const backup = this.reserve(dirname(target));
      replacement.backup = await link(target, backup).then(() => backup, ignore);
    }
    try {
      await renameOver(temporary, target, signal);
      return true;
    } catch (thrown) {
      const { code } = thrown as NodeJS.ErrnoException;
      if (old !== 'file' || process.platform === 'win32' || (code !== 'EBUSY' && code !== 'EXDEV')) throw thrown;
      replacement.old = 'mounted';
      return false;
    }
  }

  private async writeInPlace({ temporary, target, old }: Replacement): Promise<void> {
    if (old === 'device') await pipeline(createReadStream(temporary), createWriteStream(target));
    if (old !== 'mounted') return;
    await overwrite(target, temporary, () => {
      for (const path of [temporary, dirname(temporary)]) this.temporaries.delete(path);
    });
  }
}

/** Returns the error, which names a file that could not be put back, as on a file system without hard links. */
async function putBack(renamed: readonly Replacement[], error: Error): Promise<Error> {
  const isPutBack = await mapInGroups(renamed, async ({ target, old, backup }) => {
    if (old !== 'nothing' && backup === undefined) return false;
    return (backup === undefined ? rm(target) : renameOver(backup, target)).then(() => true, ignore);
  });
  const left = renamed.filter((_, index) => !isPutBack[index]);
  if (left.length > 0)
    error.message += ` ${left.length} other output(s), such as ${quoted(left[0].target)}, had been replaced by then.`;
  return error;
}
