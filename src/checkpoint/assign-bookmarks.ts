import { resolve } from 'node:path';
import { Refusal } from '../errors/fault.js';
import { SeamlineError } from '../errors/seamline-error.js';
import type { BadFiles } from '../sources/listing/bad-files.js';
import type { Found } from '../sources/listing/list-inputs.js';
import type { OpenOptions } from '../sources/open-input.js';
import { Bookmark, pathOf } from './bookmark.js';
import { checkUrls } from './check-urls.js';
import type { Checkpoint } from './checkpoint.js';
import { groupByInode } from './file-identity.js';
import { FingerprintIndex } from './fingerprint-index.js';
import { noLongerMatches, Recogniser } from './recognise.js';
import { findExpired } from './retention.js';
import { describeRepeat, isRotatedCopy } from './rotation-signs.js';

interface Counts {
  expect(size: number | undefined): void;
  passOver(top: undefined, storedBytes: number): void;
}

interface Context {
  opening: OpenOptions;
  badFiles: BadFiles;
  warn(message: string): void;
}

/**
 * The bookmark of each input of a run that does not follow, less the inputs that were skipped and the URLs that have
 * nothing new. Throws where an input no longer matches its bookmark.
 */
export async function assignBookmarks(
  checkpoint: Checkpoint,
  inputs: readonly Found[],
  { opening, badFiles, warn }: Context,
  counts: Counts,
): Promise<Map<Found, Bookmark>> {
  const byPath = indexByPath(inputs);
  const recogniser = new Recogniser(opening);
  // The latest bookmarks are tried first, since an inode or a path may have had several contents.
  const unmatched = new Set(checkpoint.inherited.toReversed());
  const unreadable = new Set<Found>();
  const refuse = async (input: Found, bookmark: Bookmark): Promise<void> => {
    const failure = recogniser.failureOf(input);
    if (!failure || failure instanceof SeamlineError || (failure instanceof Refusal && !badFiles.skips))
      throw noLongerMatches(input.name, bookmark);
    await badFiles.report(failure, input.name);
    unreadable.add(input);
  };
  const matches = await matchInPlace(byPath, unmatched, recogniser);
  const finished: Found[] = [];
  for await (const { input, bookmark, match } of checkUrls(inputs, checkpoint.inherited, recogniser, opening.fetcher)) {
    if (!match) {
      await refuse(input, bookmark);
      continue;
    }
    matches.set(input, bookmark);
    unmatched.delete(bookmark);
    // The first input gives the run its encoding, and is cheap to open again unless it must be decompressed.
    if (!match.isFinished || (input === inputs[0] && !match.compression)) continue;
    finished.push(input);
    counts.expect(match.size);
    counts.passOver(undefined, match.size ?? 0);
  }
  const index = new FingerprintIndex(unmatched);
  const warnings: string[] = [];
  for (const input of inputs) {
    if (matches.has(input) || input.kind !== 'file') continue;
    const alike = (await index.find(input, recogniser)).filter((each) => each.hasStarted && unmatched.has(each));
    for (const bookmark of alike) {
      const circumstances = { isNameReused: byPath.has(bookmark.path), isFinished: bookmark.isRetired };
      if (!(await isRotatedCopy(recogniser, input, bookmark, circumstances))) continue;
      matches.set(input, bookmark);
      unmatched.delete(bookmark);
      break;
    }
    if (!matches.has(input) && alike.length > 0 && (await recogniser.holds(input, alike[0])))
      warnings.push(describeRepeat(input.name, alike[0]));
  }

  const absent = [...unmatched].filter((bookmark) => bookmark.hasStarted).reverse();
  const lost = new Map(absent.filter((bookmark) => !bookmark.isRetired).map((bookmark) => [bookmark.path, bookmark]));
  for (const input of inputs) {
    const bookmark = matches.has(input) || unreadable.has(input) ? undefined : lost.get(pathOf(input));
    if (bookmark) await refuse(input, bookmark);
  }
  for (const warning of warnings) warn(warning);

  const readable = inputs.filter((input) => !unreadable.has(input));
  const assigned = new Map(readable.map((input) => [input, (matches.get(input) ?? new Bookmark()).attach(input)]));
  for (const bookmark of absent) bookmark.noteGone();
  const expired = findExpired(absent);
  const bookmarks = [...absent.filter((bookmark) => !expired.has(bookmark)), ...assigned.values()];
  await checkpoint.begin(() => bookmarks);
  for (const input of finished) assigned.delete(input);
  return assigned;
}

function indexByPath(inputs: readonly Found[]): Map<string, Found> {
  const byPath = new Map<string, Found>();
  for (const input of inputs) {
    if (input.kind === 'file' && !input.stats.isFile())
      throw new TypeError(`checkpoint needs regular files, but ${input.name} is a pipe or a device.`);
    if (byPath.has(pathOf(input))) {
      const advice =
        input.kind === 'url'
          ? ' URLs that differ only in their query count as one, so give each its own checkpoint.'
          : '';
      throw new TypeError(`With checkpoint, no input may be listed twice, as ${input.name} is.${advice}`);
    }
    byPath.set(pathOf(input), input);
  }
  return byPath;
}

/** Gives each bookmark to the local input that has its inode, or else its path, if that still holds its content. */
async function matchInPlace(
  byPath: Map<string, Found>,
  unmatched: Set<Bookmark>,
  recogniser: Recogniser,
): Promise<Map<Found, Bookmark>> {
  const byInode = groupByInode([...byPath.values()].filter((input) => input.kind === 'file'));
  const at = (path: string): Found[] => [byPath.get(path) ?? []].flat();
  const ownFiles = (inputs: Found[], bookmark: Bookmark): Found[] =>
    inputs.filter((input) => input.kind === 'file' && bookmark.wasIn(input.stats));
  // Earlier releases kept every member of a zip under its name, even one that leads out of the archive.
  const moved = [...byPath.values()].filter((input) => input.kind === 'member' && input.key !== resolve(input.name));
  const byFormerPath = new Map(moved.map((input) => [resolve(input.name as string), [input]]));
  const rounds = [
    (bookmark: Bookmark) => ownFiles(at(bookmark.path), bookmark),
    (bookmark: Bookmark) => ownFiles(byInode.get(bookmark.inode as number) ?? [], bookmark),
    (bookmark: Bookmark) => at(bookmark.place),
    (bookmark: Bookmark) => at(bookmark.path),
    (bookmark: Bookmark) => byFormerPath.get(bookmark.path) ?? [],
  ];
  const matches = new Map<Found, Bookmark>();
  for (const candidatesOf of rounds) {
    for (const bookmark of unmatched) {
      for (const input of candidatesOf(bookmark)) {
        if (input.kind === 'url' || matches.has(input)) continue;
        if (!bookmark.wasSkipped(input) && !(bookmark.hasStarted && (await recogniser.holds(input, bookmark))))
          continue;
        matches.set(input, bookmark);
        unmatched.delete(bookmark);
        break;
      }
    }
  }
  return matches;
}
