import { existsSync } from 'node:fs';
import { Module } from 'node:module';
import { pathToFileURL } from 'node:url';

/** The file that this code is in: one of the package's own, or a user's bundle. A CommonJS bundle has no `import.meta`. */
export function ownUrl(): string {
  return import.meta.url ?? pathToFileURL(__filename).href;
}

/**
 * Finds a file that the build puts beside this one, and that a bundler may have left behind. The prefix keeps it from
 * being confused with a user's file.
 */
export function findPackageFile(name: `seamline-${string}`): URL | undefined {
  return ['.js', '.mjs', '.cjs'].map((extension) => new URL(name + extension, ownUrl())).find((url) => existsSync(url));
}

/** Node's own `require`, as a module at that URL has it. webpack would take over a `createRequire` imported by name. */
export function requireFrom(url: string): NodeJS.Require {
  return Module.createRequire(url);
}
