import { basename, dirname, extname } from 'node:path';

const COMPRESSED = /\.(gz|zst)$/i;
/** A count such as `.1`, or a date such as `-20240403`. `app-2.log` is more likely another live log. */
const STAMP = /^(?:\.(\d{1,4})|[._-](?:\d{4}-?\d\d-?\d\d|\d{10})[\dT._:-]*)$/;

/**
 * Where `path` is named as rotation names the old copies of `live` (`app.log.2.gz`, `app.2.log`, `app.log-20240403`):
 * its count, which grows with age, or 0 for a date. Otherwise `undefined`.
 */
export function rotationCount(path: string, live: string): number | undefined {
  if (dirname(path) !== dirname(live)) return undefined;
  const name = withoutCompression(basename(path));
  const whole = basename(live);
  const extension = extname(whole);
  const stem = basename(whole, extension);
  const stamps = [
    name.startsWith(whole) ? name.slice(whole.length) : '',
    name.startsWith(stem) && name.endsWith(extension) ? name.slice(stem.length, name.length - extension.length) : '',
  ];
  const match = stamps.map((stamp) => STAMP.exec(stamp)).find(Boolean);
  return match ? Number(match[1] ?? 0) : undefined;
}

/** Whether `path` is named as a copy of `other` would be: `app.log.old` or `app.1.log` of `app.log`. */
export function isNamedAfter(path: string, other: string): boolean {
  if (path === other || dirname(path) !== dirname(other)) return false;
  return path.startsWith(other) || rotationCount(path, other) !== undefined;
}

/** Whether a content that was at `other` could be at `path` now, as one from `app.log.1` could be at `app.log.2.gz`. */
export function isRelative(path: string, other: string): boolean {
  if (isNamedAfter(path, other)) return true;
  const live = withoutCompression(other).replace(/\.\d{1,4}(?=(\.[a-z]+)?$)/i, '');
  return path !== other && live !== other && rotationCount(path, live) !== undefined;
}

export function withoutCompression(name: string): string {
  return name.replace(COMPRESSED, '');
}
