// The unit test files share processes, so each must leave its process as it found it.
import http from 'node:http';
import https from 'node:https';
import { Worker } from 'node:worker_threads';
import { afterAll, expect, vi } from 'vitest';

const settings = () => ({
  directory: process.cwd(),
  user: process.geteuid?.(),
  environment: { ...process.env },
  hasFakeTimers: vi.isFakeTimers(),
  listeners: ['beforeExit', 'exit', 'warning', 'worker', 'SIGINT', 'SIGTERM'].map((name) =>
    process.listenerCount(name),
  ),
});

const threads = new Set<Worker>();
function track(thread: Worker) {
  // Node ends the process with the thread of its module hooks, which is of a subclass.
  if (thread.constructor === Worker) threads.add(thread.on('exit', () => threads.delete(thread)));
}
process.on('worker', track);

const before = { settings: settings(), agents: [http.globalAgent, https.globalAgent] };

afterAll(async () => {
  const after = settings();
  process.off('worker', track);
  // Idle threads of the pool would serve the next file, and as they retire would hide a descriptor that it leaks.
  await Promise.all([...threads].map((thread) => thread.terminate()));
  expect(after).toEqual(before.settings);
  expect(http.globalAgent).toBe(before.agents[0]);
  expect(https.globalAgent).toBe(before.agents[1]);
});
