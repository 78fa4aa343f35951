import type { Redis } from 'ioredis';
import { SeamlineError } from '../errors/seamline-error.js';
import { ownUrl, requireFrom } from '../host/package-files.js';

/** BullMQ and its client are optional peer dependencies. */
export async function loadPeers(): Promise<typeof import('bullmq') & { Redis: typeof Redis }> {
  try {
    // Both are CommonJS, which import() would first scan for its exports.
    const require = requireFrom(ownUrl());
    return { ...require('bullmq'), Redis: require('ioredis') };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new SeamlineError(
      'ERR_WORKER',
      'Running on other machines needs two more packages: npm install bullmq ioredis',
      { cause },
    );
  }
}
