import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Extra certificates would add their loading to the start of every Node process. */
const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export const settings = { rounds: 5, node: process.execPath };
export const CLI = here('../../dist/cli.js');

/** A contender that is one export of a module in ../contenders. */
export function contender(label, module, name, ...args) {
  return {
    label,
    command: (file) => [settings.node, here('./contend.js'), module, name, file, ...args],
    isModule: true,
    isPeer: module === 'peers',
  };
}

/** The same contender on another Node. */
export function onNode(node, entry) {
  return { ...entry, command: (file) => entry.command(file).with(0, node) };
}

/** A contender that is a program, and prints its answer. */
export function program(label, ...command) {
  return { label, command: (file) => [...command, file], isPeer: !command.includes(CLI) };
}

/** Runs one whole process. Resolves to its time, its answer and, for a module, its peak memory. */
export async function runOnce(entry, file = '') {
  const [command, ...args] = entry.command(file);
  const startedAt = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'], env: ENVIRONMENT });
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  const [code] = await once(child, 'close');
  const seconds = (performance.now() - startedAt) / 1000;
  assert.equal(code, 0, `${entry.label} failed`);
  const printed = JSON.parse(output || 'null');
  return entry.isModule ? { seconds, ...printed } : { seconds, answer: printed };
}

/** Runs the contenders in turn, several rounds over, and rejects a wrong answer. Gives medians, and the highest memory. */
export async function race(
  { file, answer },
  entries,
  { rounds = settings.rounds, readAnswer = (given) => given } = {},
) {
  // Reading it once puts the file in the page cache for all.
  if (file) for await (const _ of createReadStream(file, { highWaterMark: 1 << 22 }));
  const runs = entries.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, entry] of entries.entries()) {
      entry.before?.();
      const run = await runOnce(entry, file);
      if (!entry.hasNoAnswer)
        assert.deepEqual(await readAnswer(run.answer), answer, `${entry.label} gave a wrong answer`);
      runs[index].push(run);
    }
  }
  return entries.map(({ label, isPeer }, index) => ({
    label,
    isPeer,
    seconds: median(runs[index].map((run) => run.seconds)),
    rssMib: Math.max(...runs[index].map((run) => run.rssMib)),
  }));
}

/** Runs a contender of ../contenders/probes.js once, checks its answer, and gives what it measured. */
export async function probe({ file, answer }, name, ...args) {
  const { answer: measured, rssMib } = await runOnce(contender(name, 'probes', name, ...args), file);
  assert.deepEqual(measured.answer ?? measured, answer, `${name} gave a wrong answer`);
  return { ...measured, rssMib };
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
