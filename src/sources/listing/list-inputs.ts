import { invalidOption, schemeOf } from '../../errors/expect.js';
import { printable, quoted } from '../../errors/printable.js';
import { type BlobInput, streamContent } from '../streams/memory-source.js';
import { type ByteStream, isByteStream } from '../streams/stream-source.js';
import { isFileUrl, pathOf } from './absolute-path.js';
import { type BadFiles, isFileError } from './bad-files.js';
import { type ExactStats, statExactly } from './exact-stats.js';
import { type Exclusions, splitExclusions } from './exclusions.js';
import { isOutOfReach, mapInGroups, statIfPresent, statIfReachable } from './file-stats.js';
import { matchGlob } from './match-glob.js';
import { withoutNamespace } from './path-identity.js';

type OneInput = string | URL | ByteStream | Uint8Array | BlobInput;

/**
 * A path, a glob, a `file:` or `http(s):` URL, a stream of bytes, the content itself as a Buffer or a Blob, or a list of
 * these, in which `'!pattern'` leaves files out.
 */
export type Input = OneInput | readonly OneInput[];

export interface PathSource {
  kind: 'path';
  name: string;
  /** Set where the name cannot be a glob. */
  isLiteral: boolean;
  /** Set if the name looks like `'!pattern'`. It is then an exclusion, unless a file has that name. */
  mayExclude?: boolean;
}

export interface FoundUrl {
  kind: 'url';
  name: string;
  url: string;
}

export type Source = PathSource | FoundUrl | { kind: 'stream'; name?: undefined; stream: ByteStream };

export interface FoundFile {
  kind: 'file';
  name: string;
  stats: ExactStats;
}

export type Found = FoundMember | FoundFile | Exclude<Source, { kind: 'path' }>;

/** Tells apart the kinds of input, without touching any. */
export function classifyInput(input: Input): Source[] {
  return (Array.isArray(input) ? input : [input]).map((item: unknown): Source => {
    const stream = isByteStream(item) ? item : streamContent(item);
    if (stream) return { kind: 'stream', stream };
    const text = item instanceof URL ? item.href : item;
    if (typeof text !== 'string' || text === '') {
      throw invalidOption('The input', item, 'a path, a glob, a URL, a stream, a Buffer, a Blob, or a list of these');
    }
    if (isFileUrl(text)) return { kind: 'path', name: pathOf(text), isLiteral: true };
    const scheme = schemeOf(text);
    // `!(a|b).log` is a glob of its own.
    const mayExclude = Array.isArray(input) && /^![^(]/.test(text);
    const isLiteral = !/[*?[\]{}]|[@+!]\(/.test(withoutNamespace(text));
    if (!scheme) return { kind: 'path', name: text, isLiteral, mayExclude };
    // Neither message shows the URL, which may hold a secret.
    if (scheme !== 'http' && scheme !== 'https')
      throw new TypeError(`${scheme}: URLs cannot be read. Give an https: URL, such as a presigned one.`);
    if (!URL.canParse(text)) throw new TypeError('The input starts like an HTTP URL, but is not a valid one.');
    return { kind: 'url', name: withoutSecrets(text), url: text };
  });
}

/** A URL without its query string and credentials. */
export function withoutSecrets(url: string | URL): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/**
 * Finds every file, and its size, before any is read. `isOwn` keeps a glob off the run's own output. Without
 * `badFiles`, a path that cannot be looked up is an error.
 */
export async function findInputs(
  sources: readonly Source[],
  isOwn: (path: string, stats: ExactStats) => boolean,
  badFiles?: BadFiles,
): Promise<Found[]> {
  const { included, exclusions } = await splitExclusions(sources, badFiles?.warn);
  const wanted = new Set(
    await exclusions.filter(included.flatMap((source) => (isPlainPath(source) ? source.name : []))),
  );
  const outcomes = await mapInGroups(included, async (source): Promise<Found[] | { thrown: unknown }> => {
    if (source.kind !== 'path') return [source];
    if (source.isLiteral && !wanted.has(source.name)) return [];
    try {
      return await findFiles(source, isOwn, exclusions, badFiles?.warnUnreachable);
    } catch (thrown) {
      if (!badFiles || !isFileError(thrown) || (thrown as NodeJS.ErrnoException).code === 'EISDIR') throw thrown;
      return { thrown };
    }
  });
  for (const [index, outcome] of outcomes.entries())
    if ('thrown' in outcome) await badFiles?.report(outcome.thrown, included[index].name);
  return outcomes.flatMap((outcome) => ('thrown' in outcome ? [] : outcome));
}

/** Finds the file at a path, or else the files that the path matches as a glob, in name order. */
export async function findFiles(
  { name, isLiteral }: PathSource,
  isOwn: (path: string, stats: ExactStats) => boolean,
  exclusions: Exclusions,
  onUnreadable?: (path: string, thrown: unknown) => void,
): Promise<FoundFile[]> {
  const stats = await (isLiteral ? statExactly(name) : statIfReachable(name));
  if (stats?.isDirectory()) throw isDirectory(name);
  if (stats) return isLiteral || (await exclusions.filter([name])).length > 0 ? [{ kind: 'file', name, stats }] : [];
  const matches = await matchGlob(name, { onUnreadable });
  const kept = await exclusions.filter(matches);
  const files = (await statAll(kept, onUnreadable)).filter((file) => !isOwn(file.name, file.stats));
  if (files.length > 0 || kept.length < matches.length) return files;
  const message = `ENOENT: no file matches ${quoted(name)}. Check the pattern and the working directory.`;
  throw Object.assign(new Error(message), { code: 'ENOENT', path: name });
}

/** Returns the regular files among the paths, in the same order. */
export async function statAll(
  names: readonly string[],
  onUnreadable?: (path: string, thrown: unknown) => void,
  lookUp = statIfPresent,
): Promise<FoundFile[]> {
  const found = await mapInGroups(names, async (name): Promise<FoundFile[]> => {
    try {
      const stats = await lookUp(name);
      return stats?.isFile() ? [{ kind: 'file', name, stats }] : [];
    } catch (thrown) {
      if (!isOutOfReach(thrown)) throw thrown;
      onUnreadable?.(name, thrown);
      return [];
    }
  });
  return found.flat();
}

function isPlainPath(source: Source): source is PathSource {
  return source.kind === 'path' && source.isLiteral;
}

/** Node's own error for reading a directory does not name the directory. */
export function isDirectory(path: string): Error {
  const message = `EISDIR: ${printable(path)} is a directory. Name a file in it, or use a glob such as ${quoted(`${path}/*.log`)}.`;
  return Object.assign(new Error(message), { code: 'EISDIR', syscall: 'read', path });
}

/** A file in an archive. */
export interface FoundMember {
  kind: 'member';
  name: string;
  /** The absolute path under which a checkpoint keeps it. Unlike the name, no other input has the same. */
  key?: string;
  read(signal: AbortSignal): AsyncIterable<Buffer>;
}
