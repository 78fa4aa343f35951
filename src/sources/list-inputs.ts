import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidOption } from '../errors/expect.js';
import { printable, quoted } from '../errors/printable.js';
import { type ByteStream, isByteStream } from './stream-source.js';

/** A path, a glob, a `file:` or `http(s):` URL, a stream of bytes, or a list of these. */
export type Input = string | URL | ByteStream | readonly (string | URL | ByteStream)[];

export type Source =
  /** `isLiteral` is set where the name cannot be a glob. */
  | { kind: 'path'; name: string; isLiteral: boolean }
  | { kind: 'url'; name: string; url: string }
  | { kind: 'stream'; name?: undefined; stream: ByteStream };

export interface FoundFile {
  kind: 'file';
  name: string;
  stats: Stats;
}

export type Found = FoundFile | Exclude<Source, { kind: 'path' }>;

const STATS_AT_ONCE = 64;

/** Tells apart the kinds of input, without touching any. */
export function classifyInput(input: Input): Source[] {
  return (Array.isArray(input) ? input : [input]).map((item: unknown): Source => {
    if (isByteStream(item)) return { kind: 'stream', stream: item };
    const text = item instanceof URL ? item.href : item;
    if (typeof text !== 'string' || text === '') {
      throw invalidOption(
        'The input',
        item,
        'a path, a glob, a URL, a stream, or a list of these (for bytes, use Readable.from())',
      );
    }
    if (/^file:\//i.test(text)) return { kind: 'path', name: fileURLToPath(text), isLiteral: true };
    const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1].toLowerCase();
    if (!scheme) return { kind: 'path', name: text, isLiteral: !/[*?[\]{}]|[@+!]\(/.test(text) };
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

/** Finds every file, and its size, before any is read. `isExcluded` keeps a glob off the run's own output. */
export async function findInputs(sources: readonly Source[], isExcluded: (path: string) => boolean): Promise<Found[]> {
  const found: Found[] = [];
  for (let first = 0; first < sources.length; first += STATS_AT_ONCE) {
    const group = sources.slice(first, first + STATS_AT_ONCE).map(async (source): Promise<Found[]> => {
      if (source.kind !== 'path') return [source];
      const files = await findFiles(source, isExcluded);
      if (files.length > 0) return files;
      // Node's own error, for a path.
      if (source.isLiteral) return [{ kind: 'file', name: source.name, stats: await stat(source.name) }];
      const message = `ENOENT: no file matches ${quoted(source.name)}. Check the pattern and the working directory.`;
      throw Object.assign(new Error(message), { code: 'ENOENT', path: source.name });
    });
    for (const outcome of await Promise.allSettled(group)) {
      if (outcome.status === 'rejected') throw outcome.reason;
      for (const item of outcome.value) found.push(item);
    }
  }
  return found;
}

/** The file at a path, or else those that it matches as a glob, in name order. None is no error. */
export async function findFiles(
  source: Source & { kind: 'path' },
  isExcluded: (path: string) => boolean,
): Promise<FoundFile[]> {
  const stats = await (source.isLiteral ? statIfPresent : statIfPatternExists)(source.name);
  if (stats?.isDirectory()) throw isDirectory(source.name);
  if (stats) return [{ kind: 'file', name: source.name, stats }];
  if (source.isLiteral) return [];
  const { glob } = await import('tinyglobby');
  const pattern = process.platform === 'win32' ? source.name.replaceAll('\\', '/') : source.name;
  const directory = await existingDirectoryOf(pattern);
  const rest = escapePlainParentheses(pattern.slice(directory.length));
  const matches = await glob(rest, { cwd: directory || '.', absolute: isAbsolute(pattern), expandDirectories: false });
  const names = isAbsolute(pattern) ? matches : matches.map((match) => join(directory, match));
  return statAll(names.filter((name) => !isExcluded(name)).sort());
}

/** The leading directories that exist as they are spelled, such as `data [2024]/`, and so are no part of the glob. */
async function existingDirectoryOf(pattern: string): Promise<string> {
  let directory = '';
  for (const segment of pattern.match(/[^/]*\/+/g) ?? []) {
    if (!(await statIfPatternExists(directory + segment))?.isDirectory()) break;
    directory += segment;
  }
  return directory;
}

/** In `report (1)*.csv` they are part of the name, as they are in a path without wildcards. */
function escapePlainParentheses(pattern: string): string {
  return pattern.replace(/(?<![?*@+!\\])\(([^()|]*)\)/g, '[(]$1[)]');
}

/** The regular files among the paths, in the same order. */
export async function statAll(names: readonly string[]): Promise<FoundFile[]> {
  const files: FoundFile[] = [];
  for (let first = 0; first < names.length; first += STATS_AT_ONCE) {
    const group = names.slice(first, first + STATS_AT_ONCE);
    for (const [index, stats] of (await Promise.all(group.map(statIfPresent))).entries()) {
      if (stats?.isFile()) files.push({ kind: 'file', name: group[index], stats });
    }
  }
  return files;
}

export function isMissing(thrown: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes((thrown as NodeJS.ErrnoException).code as string);
}

function statIfPresent(path: string): Promise<Stats | undefined> {
  return stat(path).catch((thrown) => (isMissing(thrown) ? undefined : Promise.reject(thrown)));
}

/** A glob with many alternatives may be longer than any name. */
function statIfPatternExists(pattern: string): Promise<Stats | undefined> {
  return statIfPresent(pattern).catch((thrown) =>
    thrown.code === 'ENAMETOOLONG' ? undefined : Promise.reject(thrown),
  );
}

/** Node's own error for reading a directory does not say which. */
function isDirectory(path: string): Error {
  const message = `EISDIR: ${printable(path)} is a directory. Name a file in it, or use a glob such as ${quoted(`${path}/*.log`)}.`;
  return Object.assign(new Error(message), { code: 'EISDIR', syscall: 'read', path });
}
