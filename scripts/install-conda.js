import { spawnSync } from 'node:child_process';
import { installOnce } from './install-tool.js';

/**
 * Installs a program from conda-forge, once, and returns its folder. `platform` asks for another system's build, without
 * the packages that it depends on. `variable` names the environment variable that spares the download.
 */
export function installFromConda(name, version, { variable, platform }) {
  return installOnce(platform ? `${name}-${platform}` : name, version, (prefix) => {
    const flags = ['--yes', '--quiet', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
    if (platform) flags.push('--platform', platform, '--no-deps');
    const { status, error } = spawnSync('micromamba', ['create', ...flags, `${name}=${version}`], {
      stdio: ['ignore', 2, 2],
    });
    if (status === 0) return;
    const cause = error?.code === 'ENOENT' ? 'is not installed' : 'failed';
    throw new Error(
      `${name} ${version} is fetched with micromamba, which ${cause}. To use one of your own, set ${variable} to its path.`,
    );
  });
}
