// Checks the GitHub Actions workflow with actionlint.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { installFromConda } from './install-conda.js';
import { ROOT } from './places/project.js';

const variable = 'ACTIONLINT';
const command = process.env[variable] || join(installFromConda('actionlint', '1.7.12', { variable }), 'bin/actionlint');
const { status, error } = spawnSync(command, ['.github/workflows/test.yml'], { cwd: ROOT, stdio: 'inherit' });
if (error) throw error;
process.exitCode = status ?? 1;
