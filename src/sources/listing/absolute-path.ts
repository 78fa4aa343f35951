import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Pins a user's path or `file:` URL, so that a later change of the working directory does not move it. */
export function absolutePath(given: string | URL): string {
  return resolve(given instanceof URL ? fileURLToPath(given) : given);
}
