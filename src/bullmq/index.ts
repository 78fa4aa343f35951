import { expectInteger, expectOptions, expectPath } from '../errors/expect.js';
import type { Executor } from '../pipeline/ranges/lane.js';
import { absolutePath } from '../sources/listing/absolute-path.js';
import { Coordinator } from './coordinator.js';
import { expectQueueName } from './protocol.js';
import { expectConnection } from './redis-options.js';

/** Options of `bullmq()`. */
export interface BullmqOptions {
  /** A `redis://` URL, options of ioredis such as `{ host, port }`, or an ioredis client whose address and login are copied. */
  connection: string | object;
  /** What the workers were given as `--queue`. Default: `'seamline'`. */
  queue?: string;
  /** The directory that the workers know as `--jobs`. Default: the working directory. */
  jobsRoot?: string | URL;
  /** The shared directory that the workers know as `--spool`. Without one, only small results can come back. */
  spool?: string | URL;
  /** How long to wait for Redis, or for a first worker, before the run fails. Default: 30 s (3 s if Redis has never answered) and 10 s. */
  patienceMs?: number;
}

const RANGES_IN_FLIGHT = 16;

/** An executor that sends ranges to `seamline worker` processes. It connects for each run, so it needs no closing. */
export function bullmq(options: BullmqOptions): Executor {
  expectOptions('bullmq()', options, ['connection', 'queue', 'jobsRoot', 'spool', 'patienceMs']);
  const { connection, queue = 'seamline', jobsRoot = '.', spool, patienceMs } = options;
  expectConnection(connection);
  expectQueueName('queue', queue);
  expectPath('jobsRoot', jobsRoot);
  if (spool !== undefined) expectPath('spool', spool);
  expectInteger('patienceMs', patienceMs, 1);
  const settings = {
    connection,
    queue,
    jobsRoot: absolutePath(jobsRoot),
    spool: spool && absolutePath(spool),
    patienceMs,
  };
  return {
    concurrency: RANGES_IN_FLIGHT,
    hasSpool: spool !== undefined,
    connect: (portableHead, scope) => Coordinator.open(settings, portableHead, scope),
  };
}
