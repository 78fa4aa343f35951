import { serialize } from 'node:v8';
import type { Worker } from 'node:worker_threads';
import { type Deferred, defer, ignore } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { Sequence } from '../../chain/sequence.js';
import type { RangeBody } from '../../cutting/task.js';
import { messageOf } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { explainFailedStart, type Obstacle } from '../../host/obstacle.js';
import { Lease } from '../../sources/bytes/lease.js';
import { forOtherThread } from '../../sources/files/reopen.js';
import type { Lane, Order, Packets, PortableHead } from '../ranges/lane.js';
import { packetBytes } from '../ranges/packet-kinds.js';
import { unpackError } from '../ranges/portable-error.js';
import { packOrder } from './pack-order.js';
import { discardWorker, leaseWorker, returnWorker } from './pool.js';
import { CREDIT_BYTES, type FromWorker, release, type ToWorker, transferable } from './protocol.js';

interface Assignment {
  order: Order;
  receive(packets: Packets): void;
  done: Deferred<number | undefined>;
  /** How many bytes the range may still send. At zero it waits until this thread has taken some. */
  credit: number;
}

let lastId = 0;

/** One worker thread, running the ranges of one head. */
export class ThreadLane implements Lane {
  /** Resolves once the thread has loaded the head, or to the obstacle that prevents that. */
  readonly ready: Promise<Obstacle | undefined>;
  private readonly assignments = new Map<number, Assignment>();
  private readonly headId = ++lastId;
  private readonly started = defer<Obstacle | undefined>();
  private crash: unknown;
  private death: string | undefined;
  private isClosed = false;
  private lastAdded: Order | undefined;
  private readonly mayLease: boolean;

  static tryToOpen(portableHead: PortableHead): ThreadLane | Obstacle {
    const worker = leaseWorker();
    return 'problem' in worker ? worker : new ThreadLane(worker, portableHead);
  }

  static open(portableHead: PortableHead): ThreadLane {
    const lane = ThreadLane.tryToOpen(portableHead);
    if ('problem' in lane) throw new SeamlineError('ERR_WORKER', `${lane.problem} ${lane.fix}`, { cause: lane.cause });
    return lane;
  }

  private constructor(
    private readonly worker: Worker,
    portableHead: PortableHead,
  ) {
    this.ready = this.started.promise;
    this.mayLease = portableHead.allowsLeases;
    this.worker.on('message', this.onMessage).on('error', this.onError).on('exit', this.onExit);
    this.post({ kind: 'head', headId: this.headId, release: release(), portableHead: serialize(portableHead) });
  }

  get isDead(): boolean {
    return this.death !== undefined;
  }

  async run(
    order: Order,
    deliver: (packets: Packets) => Pending,
    scope: Scope,
    onRead: () => void,
  ): Promise<number | undefined> {
    if (this.isDead) throw this.deathError(order);
    if (order.accumulation === 'add') this.lastAdded = order;
    const { locator } = order.body;
    const packet = packOrder(
      locator ? { ...order, body: { ...order.body, locator: forOtherThread(locator) } as RangeBody } : order,
      this.mayLease,
    );
    const id = ++lastId;
    const deliveries = new Sequence(scope);
    const receive = (packets: Packets): void => {
      const bytes = packetBytes(packets);
      this.addCredit(id, -bytes);
      deliveries.runDetached(async () => {
        scope.throwIfHalted();
        await deliver(packets);
        if (this.assignments.has(id)) this.post({ kind: 'credit', id, bytes });
        this.addCredit(id, bytes);
      });
    };
    const done = defer<number | undefined>();
    this.assignments.set(id, { order, receive, done, credit: CREDIT_BYTES });
    this.refWhileWorking();
    this.post({ kind: 'range', id, order: packet }, transferable([packet]));
    const forget = scope.onHalt(() => {
      this.post({ kind: 'cancel', id });
      // A cancelled range no longer waits for credit.
      this.addCredit(id, Number.POSITIVE_INFINITY);
    });
    try {
      return await done.promise;
    } finally {
      forget();
      onRead();
      await deliveries.last;
    }
  }

  /** Fetches the groups that the ranges have left on the thread. It fails if the thread has died since. */
  async collect(deliver: (packets: Packets) => Pending, scope: Scope): Promise<void> {
    if (this.lastAdded)
      await this.run({ ...this.lastAdded, body: { pieces: [] }, accumulation: 'collect' }, deliver, scope, ignore);
  }

  /** A thread that is in good order goes back to the pool, if `keeps`. */
  async close(keeps: boolean): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    const { worker } = this;
    if (!keeps || this.isDead || this.assignments.size > 0) return discardWorker(worker);
    worker.off('message', this.onMessage).off('error', this.onError).off('exit', this.onExit);
    returnWorker(worker);
  }

  private addCredit(id: number, bytes: number): void {
    const assignment = this.assignments.get(id);
    if (!assignment) return;
    assignment.credit += bytes;
    this.refWhileWorking();
  }

  /** Like a paused stream, a run whose consumer has walked away must not keep the process alive. */
  private refWhileWorking(): void {
    if (this.isClosed) return;
    if ([...this.assignments.values()].some(({ credit }) => credit > 0)) this.worker.ref();
    else this.worker.unref();
  }

  private post(message: ToWorker, transfers?: ArrayBuffer[]): void {
    this.worker.postMessage(message, transfers);
  }

  private deathError({ range }: Order): SeamlineError {
    const held = Number.isFinite(range.end) ? `bytes ${range.start} to ${range.end}` : 'the whole file';
    const reason = `A worker thread ${this.death} while it had ${held}. To see why, run with workers: 0.`;
    return new SeamlineError('ERR_WORKER', reason, { file: range.file, offset: range.start, cause: this.crash });
  }

  private readonly onMessage = (message: FromWorker): void => {
    if (message?.kind === 'ready' && message.headId === this.headId) {
      this.started.resolve(message.obstacle);
      this.refWhileWorking();
    }
    // A user's module can post to the same port.
    const assignment =
      message?.kind === 'packets' || message?.kind === 'done' ? this.assignments.get(message.id) : undefined;
    if (!assignment) return;
    if (message.kind === 'packets') assignment.receive(message.packets);
    if (message.kind !== 'done') return;
    this.assignments.delete(message.id);
    this.refWhileWorking();
    if (message.leased) Lease.resume(message.leased).end();
    if (message.error) assignment.done.reject(unpackError(message.error));
    else assignment.done.resolve(message.lineCount);
  };

  private readonly onError = (thrown: unknown): void => {
    this.crash ??= thrown;
  };

  /** Node delivers a thread's last messages before this event. */
  private readonly onExit = (code: number): void => {
    this.death = this.crash === undefined ? `exited with code ${code}` : `failed (${messageOf(this.crash)})`;
    this.started.resolve(explainFailedStart(this.crash ?? `it ${this.death}`));
    for (const { order, done } of this.assignments.values()) done.reject(this.deathError(order));
    this.assignments.clear();
  };
}
