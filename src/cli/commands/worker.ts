import type { Command } from 'commander';
import type { WorkerSettings } from '../../bullmq/start-worker.js';
import { printable } from '../../errors/printable.js';
import { recommendedConcurrency } from '../../host/recommend.js';
import { parseCount, repeated } from '../parse-values.js';

export function addWorker(program: Command): void {
  program
    .command('worker')
    .description('serve ranges from a BullMQ queue')
    .requiredOption('--redis <url>', 'such as redis://localhost:6379')
    .option('--queue <name>', 'the queue to serve', 'seamline')
    .option('--jobs <dir>', 'the only directory from which job modules are loaded')
    .option(
      '--allow <path-or-origin>',
      'a file, directory or https://origin that may be read; repeat for more',
      repeated(String),
    )
    .requiredOption('--spool <dir>', 'the shared directory for bulk data, and the only one written to')
    .option('--threads <n>', 'how many ranges run at once (default: one for each core)', parseCount)
    .option('--patience-ms <ms>', 'how long to wait for Redis at the start (default: 3000)', parseCount)
    .action(serve);
}

async function serve({ allow = [], threads = recommendedConcurrency(), ...rest }: WorkerSettings): Promise<void> {
  if (threads < 1) throw new TypeError('--threads must be at least 1.');
  const log = (message: string): unknown => process.stderr.write(`${printable(message)}\n`);
  let signal: unknown;
  const signalled = new Promise((resolve) => process.once('SIGTERM', resolve).once('SIGINT', resolve)).then((name) => {
    signal = name;
  });
  const { serveQueue } = await import('../../bullmq/start-worker.js');
  await serveQueue({ ...rest, allow, threads }, signalled, log);
  if (signal === 'SIGINT') process.exitCode = 130;
}
