import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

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

/** Returns the tool's folder, which `install` is asked to fill unless it has done so before. */
export function installOnce(name, version, install) {
  const prefix = fileURLToPath(new URL(`../node_modules/.cache/${name}@${version}`, import.meta.url));
  const done = join(prefix, 'installed');
  if (!existsSync(done)) {
    install(prefix);
    writeFileSync(done, '');
  }
  return prefix;
}
