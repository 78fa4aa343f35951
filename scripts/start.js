// npm start -- [FILE]: counts the ERROR lines of a log, with the seamline command.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeSampleLog } from '../examples/samples.js';

const SAMPLE_LINES = 4_000_000;
const command = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const [given] = process.argv.slice(2);
const directory = given ? undefined : mkdtempSync(join(tmpdir(), 'seamline-'));
try {
  // npm runs a script in the package's directory, but the path is meant from where it was typed.
  const file = given
    ? resolve(process.env.INIT_CWD ?? '.', given)
    : writeSampleLog(join(directory, 'sample.log'), SAMPLE_LINES);
  console.log(`$ seamline count --contains ERROR ${given ?? 'sample.log'}`);
  const startedAt = performance.now();
  const { status, stdout } = spawnSync(process.execPath, [command, 'count', '--contains', 'ERROR', file], {
    stdio: ['inherit', 'pipe', 'inherit'],
  });
  const seconds = (performance.now() - startedAt) / 1000;
  process.exitCode = status ?? 1;
  if (status === 0) {
    const mib = (statSync(file, { throwIfNoEntry: false })?.size ?? Number.NaN) / 2 ** 20;
    console.log(`${Number(stdout)} lines contain ERROR`);
    console.log(
      `${mib.toFixed(1)} MiB in ${seconds.toFixed(2)} s: ${(mib / seconds).toFixed(0)} MiB/s, with the start of Node`,
    );
  }
} finally {
  if (directory) rmSync(directory, { recursive: true, force: true });
}
