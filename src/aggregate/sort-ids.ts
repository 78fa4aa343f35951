import { pace } from '../host/pace.js';

const IDS_PER_PACE = 1 << 14;

/** The numbers below `count`, in the order of their keys. A merge sort, since the engine's own cannot be paused. */
export async function sortIds(count: number, keyOf: (id: number) => number): Promise<Int32Array> {
  const keys = new Float64Array(count);
  let ids = new Int32Array(count);
  /** Where each run that is already in order starts. */
  let starts = [0];
  for (let id = 0; id < count; id++) {
    ids[id] = id;
    keys[id] = keyOf(id);
    if (keys[id] < keys[id - 1]) starts.push(id);
    if (id % IDS_PER_PACE === 0) await pace();
  }
  for (let spare = new Int32Array(starts.length > 1 ? count : 0); starts.length > 1; [ids, spare] = [spare, ids]) {
    for (let run = 0; run < starts.length; run += 2) {
      const [middle, end] = [starts[run + 1] ?? count, starts[run + 2] ?? count];
      for (let left = starts[run], right = middle, next = left; next < end; next++) {
        const takesLeft = right === end || (left < middle && keys[ids[left]] <= keys[ids[right]]);
        spare[next] = ids[takesLeft ? left++ : right++];
        if (next % IDS_PER_PACE === 0) await pace();
      }
    }
    starts = starts.filter((_, run) => run % 2 === 0);
  }
  return ids;
}
