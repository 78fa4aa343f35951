import { type Stats, statSync } from 'node:fs';
import type { ExactStats } from '../sources/listing/exact-stats.js';
import type { FoundFile } from '../sources/listing/list-inputs.js';

let reportsBirths: boolean | undefined;

export function identityOf({ device, inode }: ExactStats): string {
  return `${device}:${inode}`;
}

/** Text that changes whenever a file's content or mode does. */
export function versionOf({ size, ctimeMs }: Stats): string {
  return `${size}:${ctimeMs}`;
}

/** When a file was created, where the system records that. It tells apart two files that have had one inode. */
export function birthOf(stats: Stats): number | undefined {
  reportsBirths ??= probeBirths();
  return reportsBirths && stats.birthtimeMs > 0 ? stats.birthtimeMs : undefined;
}

export function isSameFile(one: ExactStats, other: ExactStats): boolean {
  return one.inode === other.inode && one.device === other.device && birthOf(one) === birthOf(other);
}

/** The key is the rounded inode, which every bookmark has. Several files can share one. */
export function groupByInode(files: readonly FoundFile[]): Map<number, FoundFile[]> {
  const groups = new Map<number, FoundFile[]>();
  for (const file of files) {
    const group = groups.get(file.stats.ino);
    if (group) group.push(file);
    else groups.set(file.stats.ino, [file]);
  }
  return groups;
}

/**
 * Whether a file surely existed before a time. A time past its last change may come from a clock that is ahead of its
 * own.
 */
export function isBornBefore(stats: Stats, timeMs: number): boolean {
  return (birthOf(stats) ?? timeMs) < timeMs && timeMs <= stats.ctimeMs;
}

/** Without the statx call, Node gives the change time in place of the birth. */
function probeBirths(): boolean {
  try {
    const { birthtimeMs, ctimeMs } = statSync('/');
    return birthtimeMs !== ctimeMs;
  } catch {
    // A permission model keeps the process from the root.
    return false;
  }
}
