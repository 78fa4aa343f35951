import type { Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { type FoundFile, isMissing, statAll } from '../../sources/list-inputs.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { rotationCount, withoutCompression } from './rotated-names.js';

/** A content as it was last seen under a followed name. */
export interface Trace extends Pick<Bookmark, 'path' | 'mtimeMs'> {
  bookmark: Bookmark;
}

export function identityOf({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/** The files beside followed names, as they were when first asked for. */
export class Neighbourhood {
  private readonly directories = new Map<string, FoundFile[]>();

  constructor(private readonly isExcluded: (path: string) => boolean) {}

  async beside(path: string): Promise<FoundFile[]> {
    const directory = dirname(path);
    if (!this.directories.has(directory)) this.directories.set(directory, await this.list(directory));
    return this.directories.get(directory) as FoundFile[];
  }

  /** The generations that had a name after a content did, and have left it too, oldest first. `own` holds that content. */
  async generationsAfter({ path, mtimeMs = 0, bookmark }: Trace, own: FoundFile | undefined): Promise<FoundFile[]> {
    const countOf = (file: FoundFile): number => rotationCount(resolve(file.name), path) ?? Number.NaN;
    const isLater = (file: FoundFile): boolean => {
      // File times are coarse, and a late write moves them, so the numbers in the names count too.
      if (own && countOf(file) < countOf(own)) return file.stats.mtimeMs >= mtimeMs;
      // Until a record has been read, `own` may hold a later content than the one that was seen.
      const isNamedOlder = own && bookmark.hasStarted && countOf(file) > countOf(own);
      return file.stats.mtimeMs > (isNamedOlder ? own.stats.mtimeMs : mtimeMs);
    };
    return (await this.beside(path))
      .filter((file) => countOf(file) >= 0 && isLater(file))
      .sort((a, b) => countOf(b) - countOf(a) || a.name.localeCompare(b.name, 'en', { numeric: true }));
  }

  /** Whether any name that matters has come, gone or been given to another file since it was listed. */
  async hasChanged(matters: (path: string) => boolean): Promise<boolean> {
    const describe = (files: FoundFile[]): string =>
      files.flatMap(({ name, stats }) => (matters(name) ? `${name}:${stats.ino}` : [])).join('\n');
    for (const [directory, files] of this.directories)
      if (describe(files) !== describe(await this.list(directory))) return true;
    return false;
  }

  private async list(directory: string): Promise<FoundFile[]> {
    const isHidden = (thrown: NodeJS.ErrnoException): boolean =>
      isMissing(thrown) || thrown.code === 'EACCES' || thrown.code === 'ELOOP';
    const orNone = (thrown: NodeJS.ErrnoException): never[] | Promise<never> =>
      isHidden(thrown) ? [] : Promise.reject(thrown);
    const paths = new Set((await readdir(directory).catch(orNone)).sort().map((name) => join(directory, name)));
    // A compressor removes the original last, so until then its output is not whole.
    const isPartial = (path: string): boolean =>
      withoutCompression(path) !== path && paths.has(withoutCompression(path));
    const wanted = [...paths].filter((path) => !isPartial(path) && !this.isExcluded(path));
    return (await Promise.all(wanted.map((path) => statAll([path]).catch(orNone)))).flat();
  }
}
