import { join, resolve, sep } from 'node:path';
import { ignore } from '../chain/pending.js';
import { isZip } from '../sources/compression/signatures.js';
import { openFileStore } from '../sources/files/file-store.js';
import type { Found, FoundFile, FoundMember } from '../sources/listing/list-inputs.js';

/**
 * Replaces each zip by its members, so that each gets a bookmark. A zip that cannot be listed stays, for the run to
 * report.
 */
export async function openArchives(inputs: readonly Found[]): Promise<Found[]> {
  const opened: Found[][] = [];
  for (const input of inputs) {
    const members = input.kind === 'file' && input.stats.isFile() ? await listMembers(input).catch(ignore) : undefined;
    opened.push(members ?? [input]);
  }
  return opened.flat();
}

async function listMembers({ name, stats }: FoundFile): Promise<FoundMember[] | undefined> {
  const store = await openFileStore(name, stats.size);
  try {
    if (!isZip(await store.read(0, Math.min(4, stats.size)))) return undefined;
    const members = await (await import('../sources/zip/list-zip.js')).listZip(store);
    const keyOf = createKeys(resolve(name));
    return members.map(({ path, read }) => ({
      kind: 'member',
      name: `${name}/${path}`,
      key: keyOf(path),
      async *read(signal) {
        const again = await openFileStore(name, stats.size);
        try {
          yield* read(again, signal);
        } finally {
          await again.close();
        }
      },
    }));
  } finally {
    await store.close();
  }
}

/** Gives each member in turn a path of its own below the archive's, though names may repeat or lead out of it. */
function createKeys(archive: string): (path: string) => string {
  const uses = new Map<string, number>();
  const claim = (key: string): string => {
    const count = (uses.get(key) ?? 0) + 1;
    uses.set(key, count);
    return count === 1 ? key : claim(`${key} (${count})`);
  };
  return (path) => {
    const key = resolve(`${archive}/${path}`);
    return claim(key.startsWith(archive + sep) ? key : join(archive, `(${encodeURIComponent(path)})`));
  };
}
