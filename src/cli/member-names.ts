import { stat } from 'node:fs/promises';
import { ignore } from '../chain/pending.js';
import { withFile } from '../errors/with-file.js';
import { formatOfName } from '../sinks/formats/format.js';
import { isZip } from '../sources/compression/signatures.js';
import { openFileStore } from '../sources/files/file-store.js';
import type { Exclusions } from '../sources/listing/exclusions.js';

/**
 * Puts its members in the place of each local zip whose own name does not tell a format. One that cannot be read is for
 * the run to refuse or to skip, unless there is nothing else to tell the format by.
 */
export async function nameMembers(names: readonly string[], exclusions: Exclusions, skips: boolean): Promise<string[]> {
  const named: string[][] = [];
  const failures: unknown[] = [];
  for (const name of names) {
    try {
      const members = /\.zip$/i.test(name) && !formatOfName(name) ? await listMembers(name) : undefined;
      named.push(members ? await exclusions.filter(members) : [name]);
    } catch (thrown) {
      failures.push(withFile(thrown, name));
    }
  }
  if (named.length === 0 && failures.length > 0 && !skips) throw failures[0];
  return named.flat();
}

async function listMembers(name: string): Promise<string[] | undefined> {
  const stats = await stat(name).catch(ignore);
  if (!stats?.isFile()) return undefined;
  const { listZip } = await import('../sources/zip/list-zip.js');
  const store = await openFileStore(name, stats.size);
  try {
    if (!isZip(await store.read(0, Math.min(4, stats.size)))) return undefined;
    return (await listZip(store)).map(({ path }) => `${name}/${path}`);
  } finally {
    await store.close();
  }
}
