import { type Stats, statSync } from 'node:fs';

let reportsBirths: boolean | undefined;

export function identityOf({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/** Changes with a file's content or its mode. */
export function versionOf({ size, ctimeMs }: Stats): string {
  return `${size}:${ctimeMs}`;
}

/** When a file was created, where the system records that. It tells apart two files that have had one inode. */
export function birthOf(stats: Stats): number | undefined {
  reportsBirths ??= probeBirths();
  return reportsBirths && stats.birthtimeMs > 0 ? stats.birthtimeMs : undefined;
}

export function isSameFile(one: Stats, other: Stats): boolean {
  return one.ino === other.ino && one.dev === other.dev && birthOf(one) === birthOf(other);
}

/** Whether a file is known to have existed before a time. A time that its own clock has not reached proves nothing. */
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
