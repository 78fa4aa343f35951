import { basename, dirname, extname } from 'node:path';

const COMPRESSED = /\.(gz|zst|bz2|xz)$/i;
const UNREADABLY_COMPRESSED = /\.(lz4|lzma|lzo|lz|br|zip|7z|Z)$/;
/** A count such as `.1`, or a date such as `-20240403`. `app-2.log` may as well be another live log. */
const USUAL_STAMP = /^(?:\.\d{1,4}|[._-](?:\d{4}-?\d\d-?\d\d|\d{10})[\dT._:-]*Z?)$/;
const ANY_STAMP = /^[._-]\d[\dT._:-]*Z?$/;
const COUNT = /\.\d{1,4}(?=(\.[a-z]+)?$)/i;
/** What svlogd, multilog and s6-log rename `current` to. */
const TAI64N_NAME = /^@[\da-f]{24}\.[su]$/;

export function withoutCompression(name: string): string {
  return name.replace(COMPRESSED, '');
}

/** Drops the ending of a format that cannot be inflated, such as `.lz4`. */
export function withoutUnreadableEnding(name: string): string {
  return name.replace(UNREADABLY_COMPRESSED, '');
}

export function hasUnreadableEnding(name: string): boolean {
  return UNREADABLY_COMPRESSED.test(name);
}

export function hasCompressedName(name: string): boolean {
  return COMPRESSED.test(name);
}

export function stemOf(log: string): string {
  return basename(log, extname(log));
}

/** Whether `path` has a name that only a rotation of `log` would: `app.log.2.gz`, `app.2.log`, `app.log-20240403`. */
export function isRotationOf(path: string, log: string): boolean {
  return dirname(path) === dirname(log) && hasStamp(path, log, USUAL_STAMP);
}

/** Whether `path` is named as a copy of `log` would be: a rotation, `app.log.old` or `app.log.gz`. */
export function isNamedAfter(path: string, log: string): boolean {
  return extendsName(path, log) || isRotationOf(path, log);
}

/** Whether `path` is all of `log` and an ending, as `app.log.1` is and `app.1.log` is not. */
export function extendsName(path: string, log: string): boolean {
  return path.startsWith(log) && /^[._~-][^/\\]*$/.test(path.slice(log.length));
}

/** Whether `path`, in any directory, has a name that `log` may have been rotated to, such as `app_1.log.gz`. */
export function resembles(path: string, log: string): boolean {
  const live = withoutCount(basename(log));
  const name = basename(path);
  return isNamedAfter(name, basename(log)) || isNamedAfter(name, live) || hasStamp(name, live, ANY_STAMP);
}

/** The name of the log of which `path` would be a counted generation: `app.log` for `app.log.2.gz`. */
export function withoutCount(path: string): string {
  return withoutCompression(path).replace(COUNT, '');
}

/** The starts of all the names that resemble `log`. */
export function prefixesOf(log: string): string[] {
  const stem = stemOf(withoutCount(log));
  return basename(log) === 'current' ? [stem, '@'] : [stem];
}

/** The paths in its own directory of the logs that `path` resembles. */
export function possibleOriginalsOf(path: string): string[] {
  const name = basename(path);
  const directory = path.slice(0, -name.length);
  const extension = extname(withoutCompression(name));
  const prefixes = [...name.matchAll(/(?<=.)[._~-]/g)].map(({ index }) => name.slice(0, index));
  const names = new Set([...prefixes, ...prefixes.map((prefix) => prefix + extension), 'current']);
  return [...names].filter((log) => log !== name && resembles(name, log)).map((log) => directory + log);
}

function hasStamp(path: string, log: string, stamp: RegExp): boolean {
  const name = withoutCompression(basename(path));
  const whole = basename(log);
  if (whole === 'current' && TAI64N_NAME.test(name)) return true;
  if (name.startsWith(whole) && stamp.test(name.slice(whole.length))) return true;
  const [stem, extension] = [stemOf(whole), extname(whole)];
  return (
    name.startsWith(stem) &&
    name.endsWith(extension) &&
    stamp.test(name.slice(stem.length, name.length - extension.length))
  );
}
