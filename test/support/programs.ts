import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of a program that the service tests cannot do without. */
export function findProgram(name, debianPackage, moreDirectories = []) {
  const directories = [...moreDirectories, ...(process.env.PATH ?? '').split(delimiter)];
  const path = directories.map((directory) => join(directory, name)).find(existsSync);
  if (path) return path;
  throw new Error(`These tests need ${name}. Put it on the PATH, or on Debian run: apt-get install ${debianPackage}`);
}
