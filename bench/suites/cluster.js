import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { findFreePort } from '../../scripts/free-port.js';
import { DIRECTORY } from '../harness/datasets.js';
import { CLI, contender, race, runOnce, settings } from '../harness/measure.js';
import { hashOutput, outputPath } from '../harness/outputs.js';
import { raceTable } from '../harness/report.js';
import { eventFile, quarterLog } from './throughput.js';

const JOBS = fileURLToPath(new URL('../contenders', import.meta.url));

export async function cluster() {
  const children = [];
  const start = (command, args, output) => {
    const child = spawn(command, args);
    children.push(child);
    return new Promise((resolve, reject) => {
      child.on('error', reject).on('exit', () => reject(new Error(`${command} ended early`)));
      child[output].on('data', (text) => /Ready/.test(text) && resolve());
    });
  };
  try {
    const port = await findFreePort();
    const redis = `redis://127.0.0.1:${port}`;
    const spool = outputPath('spool');
    await start('redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', ''], 'stdout');
    const worker = [
      CLI,
      'worker',
      '--redis',
      redis,
      '--jobs',
      JOBS,
      '--allow',
      DIRECTORY,
      '--spool',
      spool,
      '--threads',
      '1',
    ];
    await Promise.all([start(settings.node, worker, 'stderr'), start(settings.node, worker, 'stderr')]);
    return { title: 'The NDJSON job through BullMQ, all on one machine', text: await measure(redis, spool) };
  } finally {
    for (const child of children) child.kill('SIGKILL');
  }
}

async function measure(redis, spool) {
  const target = outputPath('slim.ndjson');
  const entries = [
    contender('two local threads', 'seamline', 'reshape', target, '{"workers":2}'),
    contender('two workers of one thread', 'cluster', 'reshape', target, redis, spool),
  ];
  const results = await race(await eventFile(), entries, { readAnswer: hashOutput });
  const log = await quarterLog();
  const { answer: measured } = await runOnce(
    contender('cost per range', 'cluster', 'costPerRange', redis, spool),
    log.file,
  );
  assert.equal(measured.answer, log.answer);
  const ranges = Math.ceil(statSync(log.file).size / 2 ** 16);
  return `${raceTable(results)}\n\nOver ${ranges} small ranges, the caller used ${(measured.cpuMs / ranges).toFixed(2)} ms of processor time a range.`;
}
