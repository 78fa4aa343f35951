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
  const name = basename(path).replace(COMPRESSED, '');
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

/** Whether `path` could be a copy of `live` under any name that starts as its does, such as `app.log.old`. */
export function isRelative(path: string, live: string): boolean {
  return path !== live && (path.startsWith(live) || rotationCount(path, live) !== undefined);
}
