import { stat } from 'node:fs/promises';
import { ignore } from '../chain/pending.js';
import { formatOfName } from '../sinks/formats/format.js';
import { openFileStore } from '../sources/files/file-store.js';
import type { Exclusions } from '../sources/listing/exclusions.js';

/** Puts its members in the place of each local zip whose own name does not tell a format. */
export async function nameMembers(names: readonly string[], exclusions: Exclusions): Promise<string[]> {
  const named: string[][] = [];
  for (const name of names) {
    // A zip that cannot be read is for the run to refuse, or to skip.
    const members = /\.zip$/i.test(name) && !formatOfName(name) ? await listMembers(name).catch(() => []) : undefined;
    named.push(members ? await exclusions.filter(members) : [name]);
  }
  return named.flat();
}

async function listMembers(name: string): Promise<string[] | undefined> {
  const stats = await stat(name).catch(ignore);
  if (!stats?.isFile()) return undefined;
  const { listZip } = await import('../sources/zip.js');
  const store = await openFileStore(name, stats.size);
  try {
    return (await listZip(store)).map(({ path }) => `${name}/${path}`);
  } finally {
    await store.close();
  }
}
