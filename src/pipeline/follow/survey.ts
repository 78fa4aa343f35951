import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { type FoundFile, statAll } from '../../sources/list-inputs.js';
import type { OpenOptions } from '../../sources/open-input.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import { Recogniser } from '../checkpoint/recognise.js';
import { isRelative, rotationCount } from './rotated-names.js';

/** One look at what the files that nobody is reading yet hold. */
export class Survey {
  private readonly recogniser: Recogniser;
  private readonly directories = new Map<string, Promise<FoundFile[]>>();

  /** `isFree` says whether no content is being read from a file. */
  constructor(
    opening: OpenOptions,
    private readonly isFree: (file: FoundFile) => boolean,
  ) {
    this.recogniser = new Recogniser(opening);
  }

  /** The bookmarks of files, found by their content. */
  async recognise(files: FoundFile[], bookmarks: Bookmark[]): Promise<Map<FoundFile, Bookmark>> {
    // A new log may begin just as a finished one did, so that one's copy must have a rotated name.
    const mayBeCopy = (file: FoundFile, bookmark: Bookmark): boolean =>
      !bookmark.isRetired || isRelative(resolve(file.name), bookmark.path) || isSibling(file, bookmark);
    return (await this.recogniser.match(files, bookmarks, mayBeCopy as never)) as Map<FoundFile, Bookmark>;
  }

  /** The files beside a bookmark's path that could hold its content now. */
  async hidingPlaces(bookmark: Bookmark): Promise<FoundFile[]> {
    const files = await this.list(dirname(bookmark.path));
    return files.filter(
      (file) => this.isFree(file) && (file.stats.ino === bookmark.inode || isRelative(file.name, bookmark.path)),
    );
  }

  /** The generations that a followed name had after a bookmark's and that have left it already, oldest first. */
  async laterGenerations({
    path,
    mtimeMs = 0,
    inode,
  }: Pick<Bookmark, 'path' | 'mtimeMs' | 'inode'>): Promise<FoundFile[]> {
    const files = await this.list(dirname(path));
    const countOf = (file: FoundFile): number => rotationCount(file.name, path) ?? Number.NaN;
    const own = files.find((file) => file.stats.ino === inode);
    const isLater = (file: FoundFile): boolean =>
      file.stats.mtimeMs > mtimeMs ||
      (file.stats.mtimeMs === mtimeMs && own !== undefined && countOf(file) < countOf(own));
    return files
      .filter((file) => countOf(file) >= 0 && this.isFree(file) && isLater(file))
      .sort((a, b) => countOf(b) - countOf(a) || a.stats.mtimeMs - b.stats.mtimeMs);
  }

  /** Whether a file has a rotated name of a bookmark's, and begins as that content does, as far as both go. */
  private async resembles(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    const path = resolve(file.name);
    if (!isRelative(path, bookmark.path) && !(path !== bookmark.path && isSibling(file, bookmark))) return false;
    const start = await this.recogniser.read(file, { offset: bookmark.headOffset, length: FINGERPRINT_BYTES });
    const length = Math.min(start.length, bookmark.head.length);
    if (bookmark.head.length === 0)
      return bookmark.hasStarted && this.recogniser.startsWith(file, bookmark.reached.head);
    return start.subarray(0, length).equals(bookmark.head.subarray(0, length));
  }

  /** Whether a file may be the copy that a rotation is making of a live one. */
  async isCopyInProgress(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    if (bookmark.head.length > 0 || bookmark.hasStarted) return this.resembles(file, bookmark);
    if (!isRelative(resolve(file.name), bookmark.path)) return false;
    const [live] = await statAll([bookmark.path]);
    const first = { offset: 0, length: FINGERPRINT_BYTES };
    const [copy, original] = await Promise.all(
      [file, live].map((other) => other && this.recogniser.read(other, first)),
    );
    return original?.length > 0 && original.subarray(0, copy.length).equals(copy);
  }

  /** Whether a file that resembles a content is a copy of it that ends before the point that has been read. */
  async isShortCopy(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    if (!bookmark.hasStarted || file.stats.size === 0 || !(await this.resembles(file, bookmark))) return false;
    return (await this.recogniser.read(file, { offset: bookmark.reached.offset - 1, length: 1 })).length === 0;
  }

  private list(directory: string): Promise<FoundFile[]> {
    if (!this.directories.has(directory)) {
      const names = readdir(directory).catch(() => []);
      this.directories.set(
        directory,
        names.then((all) => statAll(all.map((name) => join(directory, name)))),
      );
    }
    return this.directories.get(directory) as Promise<FoundFile[]>;
  }
}

/** Whether both are rotated names of one log, as `app.log.1` and `app.log.2.gz` are. */
function isSibling(file: FoundFile, { path }: Bookmark): boolean {
  const live = path.replace(/\.\d+(\.gz|\.zst)?$/i, '');
  return live !== path && rotationCount(resolve(file.name), live) !== undefined;
}
