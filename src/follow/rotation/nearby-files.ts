import { dirname } from 'node:path';
import { birthOf } from '../../checkpoint/file-identity.js';
import { prefixesOf, resembles, withoutUnreadableEnding } from '../../checkpoint/rotated-names.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import type { Listing } from '../disk/directory-listings.js';
import { statFiles } from '../disk/small-calls.js';
import type { SearchContext } from './findings.js';

interface Query {
  directory: string;
  prefix: string;
  accepts(path: string): boolean;
}

/** The files that one search has looked at, each as it was when first asked for. */
export class NearbyFiles {
  /** Whether a directory could not be listed. */
  wasDenied = false;
  private readonly files = new Map<string, FoundFile | undefined>();
  private readonly queries: Query[] = [];

  constructor(private readonly context: SearchContext) {}

  get all(): FoundFile[] {
    return [...this.files.values()].filter((file) => file !== undefined);
  }

  async at(paths: string[]): Promise<FoundFile[]> {
    const unseen = [...new Set(paths)].filter((path) => !this.files.has(path) && !this.context.isOwn(path));
    for (const path of unseen) this.files.set(path, undefined);
    for (const file of await statFiles(unseen)) this.files.set(file.name, file);
    return paths.flatMap((path) => this.files.get(path) ?? []);
  }

  /** The file at a path, and those beside it that it may have been rotated to. */
  async around(path: string): Promise<FoundFile[]> {
    const accepts = (other: string): boolean =>
      other === path || resembles(other, path) || resembles(withoutUnreadableEnding(other), path);
    const found = prefixesOf(path).map((prefix) => ({ directory: dirname(path), prefix, accepts }));
    const files: FoundFile[] = [];
    for (const query of found) files.push(...(await this.matching(query)));
    return files;
  }

  async matching(query: Query): Promise<FoundFile[]> {
    this.queries.push(query);
    return this.at(await this.list(query));
  }

  /** The files in these directories that have this inode, whatever their names. */
  async withInode(inode: number, directories: string[]): Promise<FoundFile[]> {
    const { table } = this.context;
    const paths: string[] = [];
    for (const directory of new Set(directories)) {
      const listing = await this.listDirectory(directory);
      paths.push(...(await listing.findInode(inode, (path) => table.fileAt(path) !== undefined)));
    }
    return this.at(paths);
  }

  /** Whether a name has since come, gone or been given to another file, or one of `unsteady` has changed in size. */
  async haveChanged(unsteady: FoundFile[]): Promise<boolean> {
    for (const query of this.queries)
      if ((await this.list(query)).some((path) => !this.files.has(path) && !this.context.isOwn(path))) return true;
    const describe = (file: FoundFile): string => {
      const size = unsteady.some(({ name }) => name === file.name) ? file.stats.size : '';
      return `${file.name}:${file.stats.inode}:${birthOf(file.stats)}:${size}`;
    };
    return this.all.map(describe).join() !== (await statFiles([...this.files.keys()])).map(describe).join();
  }

  async listDirectory(directory: string): Promise<Listing> {
    const listing = await this.context.listings.list(directory);
    this.wasDenied ||= listing.isDenied;
    return listing;
  }

  private async list({ directory, prefix, accepts }: Query): Promise<string[]> {
    return (await this.listDirectory(directory)).startingWith(prefix).filter(accepts);
  }
}
