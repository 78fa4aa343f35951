import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * Installs a package that only some checks need, once, apart from the project's own. Returns its `node_modules`.
 * Some need their install script to put a binary in place.
 */
export function installTool(name, version, { runsScripts = false } = {}) {
  const prefix = toolFolder(name, version);
  const done = join(prefix, 'installed');
  if (!existsSync(done)) {
    mkdirSync(prefix, { recursive: true });
    writeFileSync(join(prefix, 'package.json'), JSON.stringify({ allowScripts: { [name]: runsScripts } }));
    const flags = ['--prefix', prefix, `--ignore-scripts=${!runsScripts}`, '--no-audit', '--no-fund'];
    execFileSync('npm', ['install', ...flags, `${name}@${version}`], { stdio: ['ignore', 2, 2] });
    writeFileSync(done, '');
  }
  return join(prefix, 'node_modules');
}

export function toolFolder(name, version) {
  return fileURLToPath(new URL(`../node_modules/.cache/${name}@${version}`, import.meta.url));
}
