import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { installFromConda } from './install-conda.js';
import { installOnce } from './install-tool.js';

const RELEASE = '22.22.2';

/** The command that starts Node for Windows under Wine, and its environment. Its output has to go to a file. */
export function nodeUnderWine() {
  // The overrides keep Wine from offering to download Mono and Gecko, and from adding to the desktop's menus.
  const quiet = { ...process.env, WINEDEBUG: '-all', WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=' };
  const { stdout, status } = spawnSync('wine', ['--version'], { encoding: 'utf8', env: quiet });
  if (status !== 0) {
    throw new Error(
      'Wine is missing. On Debian, install wine64 and wine. To test on this system instead, add --native.',
    );
  }
  const variable = 'NODE_WINDOWS';
  const node =
    process.env[variable] || join(installFromConda('nodejs', RELEASE, { variable, platform: 'win-64' }), 'node.exe');
  const prefix = installOnce('wine-prefix', /[\d.]+/.exec(stdout)[0], (folder) => {
    const options = { env: { ...quiet, WINEPREFIX: folder }, stdio: 'ignore' };
    execFileSync('wine', ['wineboot', '--init'], options);
    execFileSync('wine', ['winecfg', '-v', 'win10'], options);
    execFileSync('wineserver', ['--wait'], options);
  });
  // Node is told of no certificates, since their path is not one of Windows.
  const env = { ...quiet, WINEPREFIX: prefix, NODE_SKIP_PLATFORM_CHECK: '1', NODE_EXTRA_CA_CERTS: undefined };
  return { command: ['wine', node], env };
}
