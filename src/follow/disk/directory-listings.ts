import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { groupByInode } from '../../checkpoint/file-identity.js';
import { withoutCompression } from '../../checkpoint/rotated-names.js';
import { statExactly } from '../../sources/listing/exact-stats.js';
import { isMissing, isOutOfReach } from '../../sources/listing/file-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { statFiles } from './small-calls.js';

/** How long after a change to a directory another can leave its time as it is. Some file systems count in seconds. */
const CLOCK_TICK_MS = { fine: 50, coarse: 2000 };

/** The names in a directory at one moment. */
export class Listing {
  /** Set where the directory may hold names that could not be listed. */
  isDenied = false;
  private readonly names: string[];
  private inodes: Promise<Map<number, FoundFile[]>> | undefined;

  constructor(
    private readonly directory: string,
    names: string[],
    /** Absent if the directory changed so recently that a further change might not alter its time. */
    readonly version?: string,
  ) {
    const all = new Set(names);
    // A compressor removes the original last, so until then its output is not whole.
    this.names = names.filter((name) => withoutCompression(name) === name || !all.has(withoutCompression(name))).sort();
  }

  /** The paths whose names start with the prefix. */
  startingWith(prefix: string): string[] {
    const { names } = this;
    let first = 0;
    for (let end = names.length; first < end; ) {
      const middle = (first + end) >> 1;
      if (names[middle] < prefix) first = middle + 1;
      else end = middle;
    }
    const paths: string[] = [];
    for (let index = first; names[index]?.startsWith(prefix); index++) paths.push(join(this.directory, names[index]));
    return paths;
  }

  /**
   * The paths with this inode. The first call looks up every name that is not accounted for, and later calls reuse
   * that.
   */
  async findInode(inode: number, isAccountedFor: (path: string) => boolean): Promise<string[]> {
    this.inodes ??= statFiles(this.startingWith('').filter((path) => !isAccountedFor(path))).then(groupByInode);
    return (await this.inodes).get(inode)?.map(({ name }) => name) ?? [];
  }
}

/** Lists directories for many searches at the cost of few. A listing is never older than the call that asked for it. */
export class DirectoryListings {
  private readonly latest = new Map<string, Promise<Listing>>();
  /** The listings that have not begun, and so are new enough for one more caller. */
  private readonly queued = new Map<string, Promise<Listing>>();

  constructor(private readonly onUnreadable: (directory: string, thrown: unknown) => void) {}

  list(directory: string): Promise<Listing> {
    const listing = this.queued.get(directory) ?? this.listAfter(this.latest.get(directory), directory);
    this.queued.set(directory, listing);
    this.latest.set(directory, listing);
    return listing;
  }

  clear(): void {
    this.latest.clear();
  }

  private async listAfter(previous: Promise<Listing> | undefined, directory: string): Promise<Listing> {
    const earlier = await previous?.catch(ignore);
    this.queued.delete(directory);
    try {
      const { inode, ctimeMs } = await statExactly(directory);
      const version = `${inode}:${ctimeMs}`;
      if (earlier?.version === version) return earlier;
      const isCalm = Date.now() - ctimeMs > CLOCK_TICK_MS[ctimeMs % 1000 === 0 ? 'coarse' : 'fine'];
      return new Listing(directory, await readdir(directory), isCalm ? version : undefined);
    } catch (thrown) {
      if (isOutOfReach(thrown)) this.onUnreadable(directory, thrown);
      else if (!isMissing(thrown)) throw thrown;
      return Object.assign(new Listing(directory, []), { isDenied: isOutOfReach(thrown) });
    }
  }
}
