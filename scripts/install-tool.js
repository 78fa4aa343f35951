import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'seamline-checks');

/**
 * Installs a package that only some checks need, once, apart from the project's own. Returns its `node_modules`.
 * Some need their install script to put a binary in place.
 */
export function installTool(name, version, { runsScripts = false } = {}) {
  const folder = installOnce(name, version, (prefix) => {
    mkdirSync(prefix, { recursive: true });
    writeFileSync(join(prefix, 'package.json'), JSON.stringify({ allowScripts: { [name]: runsScripts } }));
    const flags = ['--prefix', prefix, `--ignore-scripts=${!runsScripts}`, '--no-audit', '--no-fund'];
    execFileSync('npm', ['install', ...flags, `${name}@${version}`], { stdio: ['ignore', 2, 2] });
  });
  return join(folder, 'node_modules');
}

/**
 * Returns the tool's folder, which `install` is asked to fill unless it has done so before. Every checkout shares it. It
 * is filled under a name of its own and then linked into place, so runs that start together never see half of one.
 */
export function installOnce(name, version, install) {
  const link = join(CACHE, `${name}@${version}`);
  if (existsSync(link)) return link;
  mkdirSync(CACHE, { recursive: true });
  const folder = `${link}-${randomUUID()}`;
  try {
    install(folder);
    symlinkSync(folder, link, 'junction');
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    if (!existsSync(link)) throw error;
  }
  return link;
}
