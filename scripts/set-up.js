import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// Lets `npm test` and `npm start` work on a fresh clone. Their own output stays alone on standard output.
const root = fileURLToPath(new URL('..', import.meta.url));
const run = (command) => execSync(command, { cwd: root, stdio: ['ignore', 2, 2] });

if (!existsSync(`${root}/node_modules/assemblyscript`)) run('npm ci --include=dev --ignore-scripts');
run(['node scripts/build.js', ...process.argv.slice(2)].join(' '));
