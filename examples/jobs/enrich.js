import { setTimeout as sleep } from 'node:timers/promises';
import { parallel } from 'seamline';

/** Stands for a database or a service. Each thread imports this module, and so would have its own connection. */
async function lookUpPlan(userId) {
  await sleep(1);
  return userId % 2 === 0 ? 'free' : 'paid';
}

export const enrich = parallel(import.meta.url, (lines, { drop }) =>
  lines
    .ndjson()
    .filter((event) => event.level !== drop)
    .map(async (event) => ({ id: event.id, plan: await lookUpPlan(event.user.id) }), { concurrency: 32 }),
);
