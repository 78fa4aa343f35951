import { resolve } from 'node:path';
import { Refusal } from '../../errors/fault.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { type Found, isMissing } from '../../sources/list-inputs.js';
import { type Bytes, type OpenOptions, openBytes } from '../../sources/open-input.js';
import type { Bookmark } from './bookmark.js';
import { FINGERPRINT_BYTES } from './fingerprint-bytes.js';
import { type Digest, sha256 } from './format.js';

type Stretch = Pick<Digest, 'offset' | 'length'>;

export function pathOf(found: Found): string {
  return found.kind === 'file' ? resolve(found.name) : (found.name as string);
}

/** Tells which inputs hold the content that bookmarks stand in. The inode and the path are only hints. */
export class Recogniser {
  private readonly heads = new Map<Found, Promise<Buffer>>();

  constructor(private readonly options: OpenOptions) {}

  /**
   * Each bookmark goes to at most one input: by preference the one with its inode, then the one at its path, then any
   * copy. `mayBeCopy` can rule out the last two.
   */
  async match<Input extends Found>(
    inputs: readonly Input[],
    bookmarks: readonly Bookmark[],
    mayBeCopy = (_input: Input, _bookmark: Bookmark) => true,
  ): Promise<Map<Input, Bookmark>> {
    const matches = new Map<Input, Bookmark>();
    const byInode = groupBy(inputs, (input) => (input.kind === 'file' ? input.stats.ino : Number.NaN));
    const byPath = groupBy(inputs, pathOf);
    const rounds = [
      (bookmark: Bookmark) => byInode.get(bookmark.inode as number)?.filter((input) => pathOf(input) === bookmark.path),
      (bookmark: Bookmark) => byInode.get(bookmark.inode as number),
      (bookmark: Bookmark) => byPath.get(bookmark.path)?.filter((input) => mayBeCopy(input, bookmark)),
      (bookmark: Bookmark) =>
        matches.size < inputs.length ? inputs.filter((input) => !matches.has(input) && mayBeCopy(input, bookmark)) : [],
    ];
    // One that has not started knows too little to be let take the file of one that has.
    for (const hasStarted of [true, false]) {
      // The latest first, since an inode or a path may have had several contents.
      const unmatched = new Set(bookmarks.filter((each) => each.isKnown && each.hasStarted === hasStarted).reverse());
      for (const candidatesOf of rounds) {
        for (const bookmark of unmatched) {
          for (const input of candidatesOf(bookmark) ?? []) {
            if (matches.has(input) || !(await this.holds(input, bookmark))) continue;
            matches.set(input, bookmark);
            unmatched.delete(bookmark);
            break;
          }
        }
      }
    }
    return matches;
  }

  /** Whether an input has at least `length` bytes. */
  async reaches(input: Found, length: number): Promise<boolean> {
    return length === 0 || (await this.read(input, { offset: length - 1, length: 1 })).length > 0;
  }

  async holds(input: Found, bookmark: Bookmark): Promise<boolean> {
    const { head, tail } = bookmark.reached;
    if (!(await this.startsWith(input, head))) return false;
    return bookmark.isSpent(input) || sha256(await this.read(input, tail)) === tail.sha256;
  }

  async startsWith(input: Found, head: Digest): Promise<boolean> {
    return sha256(await this.read(input, head)) === head.sha256;
  }

  /** Fewer bytes where the input is shorter, unreadable or gone. */
  async read(input: Found, { offset, length }: Stretch): Promise<Buffer> {
    if (length === 0 || offset + length > FINGERPRINT_BYTES) return this.fetch(input, { offset, length });
    if (!this.heads.has(input)) this.heads.set(input, this.fetch(input, { offset: 0, length: FINGERPRINT_BYTES }));
    return (await (this.heads.get(input) as Promise<Buffer>)).subarray(offset, offset + length);
  }

  private async fetch(input: Found, { offset, length }: Stretch): Promise<Buffer> {
    let bytes: Bytes | undefined;
    try {
      if (length > 0) bytes = await openBytes(input, this.options);
      if (bytes?.store && offset < bytes.store.size)
        return await bytes.store.read(offset, Math.min(bytes.store.size, offset + length));
      if (await bytes?.queue?.skip(offset))
        return Buffer.from((await bytes?.queue?.peek(length))?.subarray(0, length) ?? []);
    } catch (thrown) {
      if (!(thrown instanceof Refusal || thrown instanceof SeamlineError || isMissing(thrown))) throw thrown;
    } finally {
      await bytes?.close();
    }
    return Buffer.alloc(0);
  }
}

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}
