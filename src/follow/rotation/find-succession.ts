import { basename, dirname } from 'node:path';
import { resembles, stemOf, withoutCompression } from '../../checkpoint/rotated-names.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import {
  findGenerations,
  type Generations,
  hasOwnTimeline,
  type LastSeen,
  ROUNDING_MS,
  schemePrefix,
  sharesScheme,
} from './generations.js';
import { findMissedTargets } from './link-targets.js';
import type { NearbyFiles } from './nearby-files.js';

export interface LogNames {
  path: string;
  /** Where the path leads now, if it or one of its directories is a link. */
  target: string | undefined;
  /** Whether the path itself is a link, so that rotated files can lie beside both it and its target. */
  isLink: boolean;
  /** Where its last content was last seen. */
  location: string | undefined;
}

/** The generations that a log has had since it was last seen, through every file that its link has pointed at. */
export async function findSuccession(
  { path, target, isLink, location }: LogNames,
  last: LastSeen,
  nearby: NearbyFiles,
): Promise<Generations> {
  const present = target ? [path, target] : [path];
  // A location that resembles a present name is a rotation of that name, and not a former target of the link.
  const earlier = location ?? (target && last.file?.name);
  const isFormer = earlier && !present.some((name) => name === earlier || isBeside(earlier, name));
  const former = isFormer ? withoutCompression(earlier) : undefined;
  const missed = former && target ? await findMissedTargets(former, target, nearby) : undefined;
  const names = [...(former ? [former] : []), ...(missed?.between ?? []), ...(isLink ? present : [path])];
  const rotatedFrom = findRotatedName(last.example, names);

  const certain: FoundFile[] = [];
  const isLater = (file: FoundFile): boolean => file.stats.mtimeMs > last.mtimeMs && file !== last.file;
  const doubtful = (await nearby.at(missed?.possible ?? [])).filter(isLater);
  for (const name of names) {
    const example = name === rotatedFrom ? last.example : undefined;
    const files = await nearby.around(name);
    if (example) {
      const accepts = (other: string): boolean => sharesScheme(other, example, name);
      files.push(
        ...(await nearby.matching({ directory: dirname(name), prefix: schemePrefix(example, name), accepts })),
      );
    }
    const found = findGenerations(name, [...new Set(files)], {
      ...last,
      example,
      file: example ? last.file : undefined,
    });
    const itself = present.includes(name) ? undefined : files.find((file) => withoutCompression(file.name) === name);
    const isRecent = itself && (itself === last.file || itself.stats.mtimeMs >= last.mtimeMs - ROUNDING_MS);
    // Numbered files that were there before the link moved may each have a writer of their own.
    const isOthers = itself && itself !== last.file && name !== former && hasOwnTimeline(itself, last);
    (isOthers ? doubtful : certain).push(...found.certain, ...(isRecent ? [itself] : []));
    doubtful.push(...found.doubtful);
  }
  const isLive = (file: FoundFile): boolean => present.includes(file.name);
  return {
    certain: [...new Set(certain)].filter((file) => !isLive(file)),
    doubtful: [...new Set(doubtful)].filter((file) => !isLive(file) && !certain.includes(file)),
  };
}

function isBeside(path: string, log: string): boolean {
  return dirname(path) === dirname(log) && resembles(path, log);
}

/** Which of a log's names a file was rotated from. None, if it still has one of them. */
function findRotatedName(file: string | undefined, names: string[]): string | undefined {
  if (!file || names.includes(withoutCompression(file))) return undefined;
  const beside = names.filter((name) => dirname(name) === dirname(file));
  return beside.find((name) => basename(file).includes(stemOf(name))) ?? beside[0];
}
