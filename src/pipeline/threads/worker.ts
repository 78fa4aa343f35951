import { deserialize } from 'node:v8';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { messageOf } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { kernel } from '../../text/kernel/load-kernel.js';
import { loadFormat } from '../../text/layout.js';
import { type Deferred, defer, ignore } from '../../transforms/chain/pending.js';
import type { Pending } from '../../transforms/chain/receiver.js';
import { Scope, Stop, type ThreadState } from '../../transforms/chain/scope.js';
import type { Order, Parcel, Program } from '../execution/lane.js';
import { type Head, runHead } from '../execution/run-head.js';
import { loadHead } from './load-head.js';
import { unpackOrder } from './pack-order.js';
import { Packer } from './packer.js';
import { parcelBytes } from './parcel-items.js';
import { packError } from './portable-error.js';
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
let current: { program: Program; head: Promise<Head>; threadState: ThreadState };

port.on('message', (message: ToWorker) => {
  if (message.kind === 'program') {
    const program: Program = deserialize(message.program);
    const isStale = message.release !== release();
    current = { program, head: isStale ? Promise.reject(staleError()) : loadHead(program), threadState: {} };
    kernel();
    current.head
      .then(ignore, (thrown) => ({
        problem: `${messageOf(thrown).replace(/\.$/, '')}.`,
        fix: isStale ? STALE_FIX : LOADING_FIX,
      }))
      .then((obstacle) => post({ kind: 'ready', programId: message.programId, obstacle }));
  } else if (message.kind === 'range') {
    const { id } = message;
    runRange(id, unpackOrder(message.order))
      .finally(() => inHand.delete(id))
      .then(
        (lineCount) => post({ kind: 'done', id, lineCount }),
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
  const parcel = threadState.accumulation ? [threadState.accumulation.toPacket()] : [];
  threadState.accumulation = undefined;
  post({ kind: 'parcel', id, parcel }, transferable(parcel));
}

async function runRange(id: number, order: Order): Promise<number | undefined> {
  const { program, head, threadState } = current;
  if (order.accumulation === 'collect') return handOver(id, threadState);
  const scope = new Scope(program.settings);
  scope.rangeIndex = order.range.index;
  if (order.accumulation) scope.threadState = threadState;
  const state: RangeInHand = { scope, credit: CREDIT_BYTES };
  inHand.set(id, state);
  const send = (parcel: Parcel): Pending => {
    state.credit -= parcelBytes(parcel);
    post({ kind: 'parcel', id, parcel }, transferable(parcel));
    if (state.credit > 0) return undefined;
    state.starved = defer();
    return scope.race(state.starved.promise);
  };
  try {
    const range = { ...order.range, format: await loadFormat(order.layout) };
    const packer = new Packer(send, scope, program.needsPlaces, order.takesBytes);
    return await runHead(await head, range, order.body, order.reducer, packer, scope);
  } finally {
    await scope.dispose();
    await flushPrinted();
  }
}
