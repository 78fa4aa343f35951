import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { quoted } from '../../errors/printable.js';

/** Windows takes these names for devices in any directory. Before Windows 11, it does so whatever extension follows. */
export const DEVICE_NAME = /^(con|prn|aux|nul|(com|lpt)[\d¹²³])\s*(\.|$)/i;

/** Pins a user's path or `file:` URL, so that a later change of the working directory does not move it. */
export function absolutePath(given: string | URL): string {
  const path = resolve(pathOf(given));
  if (deviceOf(pathOf(given)) === undefined) return path;
  // Node would make a file of that name, which other programs can neither open nor delete.
  throw new TypeError(`${quoted(basename(path))} is the name of a device on Windows. Choose another name.`);
}

/** Turns a `file:` URL, which may be a string, into a path. A path is returned unchanged. */
export function pathOf(given: string | URL): string {
  return given instanceof URL || isFileUrl(given) ? fileURLToPath(given) : given;
}

export function isFileUrl(text: string): boolean {
  return /^file:\//i.test(text);
}

/** Whether this is Windows, and the path names the device that discards what it gets. */
export function isNullDevice(given: string | URL): boolean {
  return deviceOf(pathOf(given).replace(/^[\\/]{2}\.[\\/](nul)[\\/]?$/i, '$1')) === 'nul';
}

/** A path that starts with `\\.\` or `\\?\` is taken literally, so no name in it stands for a device. */
function deviceOf(path: string): string | undefined {
  if (process.platform !== 'win32' || /^[\\/]{2}[.?][\\/]/.test(path)) return undefined;
  const name = basename(path).replace(/[:. ]+$/, '');
  const isDevice = /^con(in|out)\$$/i.test(name) || (DEVICE_NAME.test(name) && !/[.0]/.test(name));
  return isDevice ? name.toLowerCase() : undefined;
}
