import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { onTestFinished } from './test-end';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** What a pipeline delivers, and then the error that ends it, if one does. */
export async function outcome(pipeline) {
  const records = [];
  try {
    await pipeline.forEach((record) => records.push(record));
    return { records, error: undefined };
  } catch (error) {
    return { records, error };
  }
}

export function rejection(promise) {
  return promise.then(
    (value) => expect.unreachable(`Resolved to ${JSON.stringify(value)}`),
    (error) => error,
  );
}

/** Ways to cut and read one small file, from a byte at a time to all at once. */
export const CUTS = [
  {},
  { chunkSize: 4, readSize: 1, workers: 0 },
  { chunkSize: 8, readSize: 3, workers: 2 },
  { chunkSize: 12, concurrency: 1 },
  { chunkSize: 64, readSize: 7, workers: 1 },
];

export function openDescriptors() {
  return readdirSync('/dev/fd').length;
}

export async function until(condition, timeoutMs = 50_000) {
  const deadline = performance.now() + timeoutMs;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Still false after ${timeoutMs} ms: ${condition}`);
    await sleep(5);
  }
}

/** Starts Node in the project, where `seamline` resolves to the build. */
export function startNode(args, { input, ...options } = {}) {
  const child = spawn(process.execPath, args, { cwd: ROOT, ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  if (input !== null) child.stdin.on('error', () => {}).end(input);
  const exited = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })));
  return { child, output, exited };
}

export function runScript(source, flags = [], ...args) {
  return startNode([...flags, '--input-type=module', '-e', source, ...args]).exited;
}

/** A seeded stand-in for Math.random. */
export function seededRandom(seed) {
  let state = seed * 2654435761;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** SEED and RUNS in the environment search further than the quick, fixed default. */
export function propertyOptions(runs) {
  return { seed: Number(process.env.SEED ?? 20261220), numRuns: runs * Number(process.env.RUNS ?? 1) };
}
