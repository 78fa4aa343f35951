import { contender, race } from '../harness/measure.js';
import { quarterLog } from './throughput.js';

const CALLS = 2000;
const SLOTS = 32;

const entry = (label, ...call) => contender(label, 'transforms', ...call);
const peer = (...given) => ({ ...entry(...given), isPeer: true });

export async function transforms() {
  const results = await race(await quarterLog(), [
    peer('split2', 'split2'),
    entry('ranges, `splitLines()` and `merge()`, by hand', 'byHand'),
    entry('`through(factory)` in a `parallel` job', 'inJob', 'errorBuffers'),
    entry('the same after `text()`', 'inJob', 'errorStrings'),
  ]);
  return { title: 'Passing each line of a 256 MiB log through a filtering Transform', results };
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
