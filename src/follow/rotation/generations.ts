import { basename, dirname } from 'node:path';
import { birthOf, isBornBefore } from '../../checkpoint/file-identity.js';
import {
  extendsName,
  hasCompressedName,
  hasUnreadableEnding,
  isRotationOf,
  resembles,
  stemOf,
  withoutCompression,
  withoutCount,
  withoutUnreadableEnding,
} from '../../checkpoint/rotated-names.js';
import type { ExactStats } from '../../sources/listing/exact-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { compareNames } from './link-targets.js';

/** What is known of the last content that was seen under a log's name. */
export interface LastSeen {
  mtimeMs: number;
  /** A time at which it still had the name. Absent for a log that was never seen. */
  namedMs: number | undefined;
  /** Whether a file has held one of the log's contents before. Some rotations copy into the same file each time. */
  wasUsed(stats: ExactStats): boolean;
  /** Until a record has been read, `file` may hold a later content than the one that was seen. */
  hasStarted: boolean;
  /** The file that it was rotated to. */
  file: FoundFile | undefined;
  /** A name that the log is known to have been rotated to: that of `file`, or else an earlier one. */
  example?: string;
  /** Whether it could not be found at all. */
  isMissing: boolean;
  /** Whether its file has lost the name, and was not just truncated. */
  hasLeft: boolean;
  /** The file that has the name now. */
  successor: FoundFile | undefined;
}

export interface Generations {
  /** Oldest first, the last seen file among them. */
  certain: FoundFile[];
  /** The files that could also be another program's, or that cannot be inflated. */
  doubtful: FoundFile[];
}

/** How a file's name is made from its log's. */
interface Naming {
  /** The name with its numbers masked. Rotations by one scheme share it. */
  scheme: string;
  /** Set where there is just one number, too short for a date. */
  count: number | undefined;
}

/** A time that a program copies from one file to another can be off by this much. */
export const ROUNDING_MS = 1;
const COUNT_MARK = '\0';
const DATE_MARK = '\0\0';

/** The start that all the names of `path`'s scheme have in common. */
export function schemePrefix(path: string, log: string): string {
  return namingOf(path, log).scheme.split(COUNT_MARK)[0];
}

export function sharesScheme(path: string, other: string, log: string): boolean {
  return dirname(path) === dirname(other) && namingOf(path, log).scheme === namingOf(other, log).scheme;
}

/** Picks, from the files around a log, those that had its name after it was last seen. */
export function findGenerations(log: string, nearby: FoundFile[], last: LastSeen): Generations {
  const others = nearby.filter((file) => file.name !== log && file !== last.file);
  const series = nearby.filter((file) => last.example && sharesScheme(file.name, last.example, log));
  const counts = new Set(series.map((file) => namingOf(file.name, log).count));
  const certain = last.file ? [last.file] : [];
  const doubtful: FoundFile[] = [];
  for (const file of others) {
    const isSurelyLater = isLater(file, log, last);
    if (!isSurelyLater && !mayBeLater(file, last)) continue;
    const name = withoutUnreadableEnding(file.name);
    const verdict = name === log ? 'doubtful' : judgeName({ ...file, name }, log, last, counts);
    if (verdict === 'foreign') continue;
    const isCertain =
      verdict === 'certain' &&
      isSurelyLater &&
      !hasUnreadableEnding(file.name) &&
      (!hasOwnTimeline(file, last) || wasRotatedIn(file, log, nearby, last));
    (isCertain ? certain : doubtful).push(file);
  }
  return { certain: sortByAge(certain, log, last), doubtful };
}

/** Whether a file was in use beside the log. Whatever its name, it cannot then be told from another program's. */
export function hasOwnTimeline({ stats }: FoundFile, { namedMs, mtimeMs, successor, wasUsed }: LastSeen): boolean {
  if (namedMs !== undefined) return isBornBefore(stats, namedMs) && !wasUsed(stats);
  // The first generation of an unseen log can be of any age, but cannot have been written after its successor.
  return isBornBefore(stats, mtimeMs) && successor !== undefined && stats.mtimeMs > successor.stats.mtimeMs;
}

/** Whether a file lies where only the log's rotation can have put it. It may be of any age, if it was made ahead of use. */
function wasRotatedIn({ name, stats }: FoundFile, log: string, nearby: FoundFile[], last: LastSeen): boolean {
  const { file: own, hasLeft, isMissing, successor } = last;
  if (!hasLeft || isMissing || !extendsName(name, log) || stats.mtimeMs > (successor?.stats.ctimeMs ?? stats.mtimeMs))
    return false;
  if (own && !(sharesScheme(name, own.name, log) && compareByName(name, own.name, log) > 0)) return false;
  const series = nearby.filter((file) => sharesScheme(file.name, name, log));
  return isUnbroken(new Set(series.map((file) => namingOf(file.name, log).count)), namingOf(name, log).count);
}

function judgeName(
  { name, stats }: FoundFile,
  log: string,
  { file: own, example, mtimeMs, isMissing, successor }: LastSeen,
  counts: Set<number | undefined>,
): 'certain' | 'doubtful' | 'foreign' {
  const isLikeExample = example !== undefined && sharesScheme(name, example, log);
  const isStillWritten = !hasCompressedName(name) && successor !== undefined && stats.mtimeMs > successor.stats.mtimeMs;
  const isInSeries = !isLikeExample || isUnbroken(counts, namingOf(name, log).count, namingOf(example, log).count);
  if (isRotationOf(name, log)) {
    // The number in `app.log.8081` is a port.
    if (isStillWritten && !isInSeries) return 'doubtful';
    // `app.2.log` is a common name for a second instance, too.
    const isSure = !example || isLikeExample || name.startsWith(log) || !basename(name).startsWith(stemOf(log));
    return isSure ? 'certain' : 'doubtful';
  }
  // The neighbours of a log that is itself named as a generation belong to the live one.
  if (withoutCount(log) !== log) return 'foreign';
  const isOlder = isBornBefore(stats, mtimeMs);
  if (!isLikeExample) {
    const isExplained = (own !== undefined && isRotationOf(own.name, log)) || (isOlder && !isMissing);
    return resembles(name, log) && !isExplained ? 'doubtful' : 'foreign';
  }
  // The example shows how this log is rotated. Another program's may be named alike, but has its own timeline.
  return basename(name).includes(stemOf(log)) && isInSeries && !isOlder && !isStillWritten ? 'certain' : 'doubtful';
}

function isUnbroken(counts: Set<number | undefined>, one = 0, other = 0): boolean {
  for (let count = Math.min(one, other) + 1; count < Math.max(one, other); count++)
    if (!counts.has(count)) return false;
  return true;
}

/** File times are coarse, and a late write moves them, so the names count too. */
function isLater({ name, stats }: FoundFile, log: string, { file: own, mtimeMs, hasStarted }: LastSeen): boolean {
  const order = own && sharesScheme(name, own.name, log) ? compareByName(name, own.name, log) : 0;
  if (order > 0) return stats.mtimeMs > mtimeMs - ROUNDING_MS;
  if (order === 0 || !own || !hasStarted) return stats.mtimeMs > mtimeMs;
  // Its name suggests an older generation, but some programs count upwards, so the times decide.
  const isBornLater = !hasCompressedName(name) && (birthOf(stats) ?? 0) > Math.max(mtimeMs, birthOf(own.stats) ?? 0);
  return stats.mtimeMs > (isBornLater ? mtimeMs : own.stats.mtimeMs);
}

/** Some compressors, such as bzip2, cut a file's time to whole seconds. */
function mayBeLater({ stats }: FoundFile, { mtimeMs }: LastSeen): boolean {
  return stats.mtimeMs % 1000 === 0 && stats.mtimeMs < mtimeMs && mtimeMs < stats.mtimeMs + 1000;
}

/** Sorts by count if the counts run on from that of the last seen file in one direction, and otherwise by time. */
function sortByAge(files: FoundFile[], log: string, { file: own, hasStarted }: LastSeen): FoundFile[] {
  const countOf = (file: FoundFile): number => namingOf(file.name, log).count ?? Number.NaN;
  if (own && hasStarted) {
    for (const step of [-1, 1]) {
      const run = files.toSorted((a, b) => step * (countOf(a) - countOf(b)));
      if (run.every((file, index) => countOf(file) === countOf(own) + step * index)) return run;
    }
  }
  // A compressor may round a time, and does not always keep it, so one that was being read stays first.
  const rank = (file: FoundFile): number => (file === own && hasStarted ? 0 : file.stats.mtimeMs);
  return files.sort((a, b) =>
    Math.abs(rank(a) - rank(b)) < ROUNDING_MS ? compareByName(a.name, b.name, log) : rank(a) - rank(b),
  );
}

/** Positive where the name of `one` suggests that it is newer, by a lower count or a later date. */
function compareByName(one: string, other: string, log: string): number {
  const [count, otherCount] = [namingOf(one, log).count, namingOf(other, log).count];
  if (count !== undefined && otherCount !== undefined) return otherCount - count;
  // Hexadecimal times have a fixed width, which reading their digits as numbers would upset.
  if (one.length === other.length) return Number(one > other) - Number(one < other);
  return compareNames(withoutCompression(one), withoutCompression(other));
}

function namingOf(path: string, log: string): Naming {
  const numbers: string[] = [];
  const mask = (number: string): string => {
    numbers.push(number);
    return number.length < 8 ? COUNT_MARK : DATE_MARK;
  };
  // The digits of the log's own name are no stamp: `web2-1.log` is not a rotation of `web1.log`.
  const name = withoutCompression(basename(path));
  const stem = stemOf(log);
  const at = name.indexOf(stem);
  const parts = at < 0 ? [name] : [name.slice(0, at), name.slice(at + stem.length)];
  const scheme = parts.map((part) => part.replace(/[\da-f]{16,}|\d+/g, mask)).join(stem);
  return { scheme, count: numbers.length === 1 && numbers[0].length < 8 ? Number(numbers[0]) : undefined };
}
