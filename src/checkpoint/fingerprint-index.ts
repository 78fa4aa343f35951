import { sha256 } from '../sources/bytes/sha256.js';
import type { Found } from '../sources/listing/list-inputs.js';
import type { Bookmark } from './bookmark.js';
import type { Recogniser } from './recognise.js';

/** Finds the contents that begin as an input does, without comparing it with each. */
export class FingerprintIndex {
  /** Keyed by the offset of their first bytes, then by the length of those, then by their hash. */
  private readonly bookmarks = new Map<number, Map<number, Map<string, Bookmark[]>>>();

  constructor(bookmarks: Iterable<Bookmark>) {
    for (const bookmark of bookmarks) {
      const { offset, length, sha256: hash } = bookmark.reached.first;
      if (length === 0) continue;
      const byLength = this.bookmarks.get(offset) ?? new Map<number, Map<string, Bookmark[]>>();
      const byHash = byLength.get(length) ?? new Map<string, Bookmark[]>();
      const alike = byHash.get(hash) ?? [];
      alike.push(bookmark);
      this.bookmarks.set(offset, byLength.set(length, byHash.set(hash, alike)));
    }
  }

  async find(input: Found, recogniser: Recogniser): Promise<Bookmark[]> {
    if (this.bookmarks.size === 0) return [];
    const start = await recogniser.firstBytesOf(input);
    const found: Bookmark[][] = [];
    for (const [length, byHash] of this.bookmarks.get(start.offset) ?? [])
      if (length <= start.bytes.length) found.push(byHash.get(sha256(start.bytes.subarray(0, length))) ?? []);
    return found.flat();
  }
}
