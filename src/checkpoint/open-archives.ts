import { ignore } from '../chain/pending.js';
import { isZip } from '../sources/compression/signatures.js';
import { openFileStore } from '../sources/files/file-store.js';
import type { Found, FoundFile, FoundMember } from '../sources/listing/list-inputs.js';

/** Puts its members in the place of each zip, so that each gets a bookmark. One that fails is left for the run to report. */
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
    const members = await (await import('../sources/zip.js')).listZip(store);
    return members.map(({ path, read }) => ({
      kind: 'member',
      name: `${name}/${path}`,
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
