import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { bullmq } from 'seamline/bullmq';
import { expect } from 'vitest';
import { startCli } from './cli';
import { scratch } from './files';
import { ROOT, until } from './runs';
import { startRedis } from './servers';
import { onTestFinished } from './test-end';

export const JOBS = join(ROOT, 'test/fixtures/jobs');

/** A Redis, a shared directory for data and one for the spool, and workers on demand. */
export async function startCluster() {
  const redis = await startRedis();
  const data = scratch();
  const spool = scratch().path();
  const client = new Redis(redis.url, { maxRetriesPerRequest: null }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return {
    redis,
    client,
    data,
    spool,
    executor: (options) => bullmq({ connection: redis.url, queue: 'test', jobsRoot: JOBS, spool, ...options }),
    async startWorker(overrides = {}) {
      const flags = {
        redis: redis.url,
        queue: 'test',
        jobs: JOBS,
        allow: data.path(),
        spool,
        threads: 1,
        ...overrides,
      };
      const worker = startCli([
        'worker',
        ...Object.entries(flags).flatMap(([name, value]) => [value].flat().flatMap((each) => [`--${name}`, `${each}`])),
      ]);
      await until(() => worker.output.stderr.includes('Ready.'));
      return worker;
    },
    /** Only the queue's own standing keys may be left. */
    async expectClean() {
      const standing = /^bull:test:(meta|id|events|marker|stalled|stalled-check)$|^seamline:test:workers$/;
      expect((await client.keys('*')).filter((key) => !standing.test(key))).toEqual([]);
      expect(readdirSync(spool)).toEqual([]);
    },
    /** The params of the `gated` job, and ways to watch and open its gate. */
    gate(at) {
      const params = { at, log: data.path('visits'), gate: data.path('gate') };
      const visitors = () =>
        existsSync(params.log) ? readFileSync(params.log, 'utf8').split('\n').slice(0, -1).map(Number) : [];
      return { params, visitors, open: () => data.write('gate', '') };
    },
  };
}
