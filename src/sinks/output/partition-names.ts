import type { Key } from '../../fields/key.js';
import { DEVICE_NAME } from '../../sources/listing/absolute-path.js';

const UNSAFE = /^[-. ]|[^\p{L}\p{M}\p{N}_\-. =+@,]|[. ]$/gu;
const LONGEST_STEM_BYTES = 180;

/** Gives each key a file name that stays in its directory, and that no file system takes for another key's. */
export class PartitionNames {
  private readonly taken = new Set<string>();
  /** The last suffix given to a name, so that many long keys with one beginning do not each count up from 2. */
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly extension: string,
    takenEarlier: readonly string[],
  ) {
    for (const name of takenEarlier) this.taken.add(fold(name));
  }

  /** To be asked once for each key. A later key that would share a name gets `~2`, `~3` and so on. */
  assign(key: Key): string {
    const stem = toStem(key);
    let name = `${stem}${this.extension}`;
    const plain = fold(name);
    let count = this.counts.get(plain) ?? 1;
    while (this.taken.has(fold(name))) name = `${stem}~${++count}${this.extension}`;
    if (count > 1) this.counts.set(plain, count);
    this.taken.add(fold(name));
    return name;
  }
}

function toStem(key: Key): string {
  if (key === null || key === '') return key === null ? '%null' : '%empty';
  const escaped = String(key).replace(UNSAFE, percentEncode);
  const characters = Array.from(
    (DEVICE_NAME.test(escaped) ? percentEncode(escaped[0]) + escaped.slice(1) : escaped).slice(
      0,
      LONGEST_STEM_BYTES + 1,
    ),
  );
  while (Buffer.byteLength(characters.join('')) > LONGEST_STEM_BYTES) characters.pop();
  return characters.join('');
}

function percentEncode(character: string): string {
  return Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** macOS and Windows ignore letter case, and macOS also how an accent is composed. `ẞ` becomes `SS` only by way of `ß`. */
function fold(name: string): string {
  return name.normalize('NFKD').toLowerCase().toUpperCase().normalize('NFKD');
}
