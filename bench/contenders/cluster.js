import { fileURLToPath } from 'node:url';
import { bullmq } from '../../dist/bullmq.js';
import { from } from '../../dist/index.js';
import { slim } from './jobs.js';

const jobsRoot = fileURLToPath(new URL('.', import.meta.url));

export async function reshape(file, target, connection, spool) {
  await from(file, { executor: bullmq({ connection, jobsRoot, spool }) })
    .apply(slim)
    .toFile(target);
  return target;
}

/** The caller's processor time for each range, from a run of many small ranges. */
export async function costPerRange(file, connection, spool) {
  const count = (chunkSize) =>
    from(file, { executor: bullmq({ connection, jobsRoot, spool }), chunkSize })
      .contains('ERROR')
      .count();
  await count(1 << 20);
  const before = process.cpuUsage();
  const answer = await count(1 << 16);
  const { user, system } = process.cpuUsage(before);
  return { answer, cpuMs: (user + system) / 1000 };
}
