import { deserialize } from 'node:v8';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { type Deferred, defer, ignore } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import { Scope, Stop, type ThreadState } from '../../chain/scope.js';
import { messageOf } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { forgetFallBacks } from '../../host/debug.js';
import { kernel } from '../../kernel/load-kernel.js';
import { loadFormat } from '../../text/layout/layout.js';
import type { Stage } from '../../transforms/index.js';
import type { Order, Packets, PortableHead } from '../ranges/lane.js';
import { Packer } from '../ranges/packer.js';
import { packetBytes } from '../ranges/packet-kinds.js';
import { packError } from '../ranges/portable-error.js';
import { runRange } from '../ranges/run-range.js';
import { loadHead } from './load-head.js';
import { unpackOrder } from './pack-order.js';
import { flushPrinted } from './printed-output.js';
import { CREDIT_BYTES, type FromWorker, release, type ToWorker, transferable } from './protocol.js';

interface RangeInHand {
  scope: Scope;
  credit: number;
  starved?: Deferred;
}

const LOADING_FIX = "Make the job's module one that Node can import by itself, on any thread.";
const STALE_FIX = 'Bundle it again.';

const port = parentPort as MessagePort;
const inHand = new Map<number, RangeInHand>();
let current: { portableHead: PortableHead; head: Promise<() => Stage[]>; threadState: ThreadState };

port.on('message', (message: ToWorker) => {
  if (message.kind === 'head') {
    const portableHead: PortableHead = deserialize(message.portableHead);
    const isStale = message.release !== release();
    current = { portableHead, head: isStale ? Promise.reject(staleError()) : loadHead(portableHead), threadState: {} };
    forgetFallBacks();
    kernel();
    current.head
      .then(ignore, (thrown) => ({
        problem: `${messageOf(thrown).replace(/\.$/, '')}.`,
        fix: isStale ? STALE_FIX : LOADING_FIX,
      }))
      .then((obstacle) => post({ kind: 'ready', headId: message.headId, obstacle }));
  } else if (message.kind === 'range') {
    const { id } = message;
    const order = unpackOrder(message.order);
    const leased = order.body.pieces && order.body.areLeased ? (message.order.buffer as ArrayBuffer) : undefined;
    runOrder(id, order)
      .finally(() => inHand.delete(id))
      .then(
        (lineCount) => post({ kind: 'done', id, lineCount, leased }, leased && [leased]),
        (thrown) => post({ kind: 'done', id, error: thrown instanceof Stop ? undefined : packError(thrown) }),
      );
  } else if (message.kind === 'cancel') inHand.get(message.id)?.scope.halt(new Stop());
  else grant(inHand.get(message.id), message.bytes);
});

function staleError(): SeamlineError {
  return new SeamlineError(
    'ERR_WORKER',
    `The file seamline-worker.js is from another release of seamline, ${release()}.`,
  );
}

function post(message: FromWorker, transfers?: ArrayBuffer[]): void {
  port.postMessage(message, transfers);
}

function grant(state: RangeInHand | undefined, bytes: number): void {
  if (!state) return;
  state.credit += bytes;
  if (state.credit > 0) state.starved?.resolve();
}

function handOver(id: number, threadState: ThreadState): undefined {
  const packets = threadState.accumulation ? [threadState.accumulation.take()] : [];
  threadState.accumulation?.free();
  threadState.accumulation = threadState.memories = threadState.findsFewRepeats = undefined;
  post({ kind: 'packets', id, packets }, transferable(packets));
}

async function runOrder(id: number, order: Order): Promise<number | undefined> {
  const { portableHead, head, threadState } = current;
  if (order.accumulation === 'collect') return handOver(id, threadState);
  const scope = new Scope(portableHead.settings);
  scope.rangeIndex = order.range.index;
  if (order.accumulation) scope.threadState = threadState;
  const state: RangeInHand = { scope, credit: CREDIT_BYTES };
  inHand.set(id, state);
  const send = (packets: Packets): Pending => {
    state.credit -= packetBytes(packets);
    post({ kind: 'packets', id, packets }, transferable(packets));
    if (state.credit > 0) return undefined;
    state.starved = defer();
    return scope.race(state.starved.promise);
  };
  try {
    const range = { ...order.range, format: await loadFormat(order.layout) };
    const merge = new Packer(send, scope, portableHead.needsPlaces, order.output);
    const { readSize, allowsLeases } = portableHead;
    const stages = (await head)();
    return await runRange(order.body, { range, readSize, stages, reducer: order.reducer, merge, scope }, allowsLeases);
  } finally {
    await scope.dispose();
    await flushPrinted();
  }
}
