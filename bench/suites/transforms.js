import { createReadStream } from 'node:fs';
import { contender, race } from '../harness/measure.js';
import { quarterLog } from './throughput.js';

const CALLS = 2000;
const SLOTS = 32;

const entry = (label, ...call) => contender(label, 'transforms', ...call);
const peer = (...given) => ({ ...entry(...given), isPeer: true });

/** `log` is given for a trial on a smaller file. */
export async function transforms(log = quarterLog) {
  const results = await race(await log(), filtering('keep'));
  return { title: 'Passing a 256 MiB log through a Transform that keeps 1% of its lines', results };
}

/** Here nearly every line goes on through the merge. */
export async function merging(log = quarterLog) {
  const { file, answer: errors } = await log();
  let lines = 0;
  for await (const text of createReadStream(file, 'latin1')) lines += text.split('\n').length - 1;
  const results = await race({ file, answer: lines - errors }, filtering('drop'));
  return { title: 'Passing a 256 MiB log through a Transform that keeps 99% of its lines', results };
}

export async function slowCalls() {
  const answer = Array.from({ length: CALLS }, (_, number) => number * 2);
  const entries = [
    peer('a plain pool', 'callInPool', CALLS, SLOTS),
    entry(`\`map(fn, { concurrency: ${SLOTS} })\``, 'callInMap', CALLS, SLOTS),
  ];
  const title = `Making ${CALLS} calls, ${SLOTS} at a time, of which 1% take 500 ms and the rest 20`;
  return { title, results: await race({ answer }, entries, { rounds: 3 }) };
}

function filtering(verb) {
  return [
    peer('split2', 'split2', verb),
    entry('ranges, `splitLines()` and `merge()`, by hand', 'byHand', verb, 64),
    entry('the same with reads of 256 KiB', 'byHand', verb, 256),
    entry('`through(factory)` in a `parallel` job', 'inJob', verb, 'ofBuffers'),
    entry('the same after `text()`', 'inJob', verb, 'ofStrings'),
  ];
}
