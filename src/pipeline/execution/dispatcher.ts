import { asBuffer } from '../../bytes/buffers.js';
import { type Deferred, defer } from '../../chain/pending.js';
import type { Receiver } from '../../chain/receiver.js';
import type { ThreadState } from '../../chain/scope.js';
import { printable } from '../../errors/printable.js';
import { Chunk } from '../../fields/chunk.js';
import { debug } from '../../host/debug.js';
import type { Obstacle } from '../../host/obstacle.js';
import { countWorkersThatFit, recommendedConcurrency } from '../../host/recommend.js';
import type { Config } from '../config/options.js';
import { locateExport } from '../jobs/locate-export.js';
import type { Plan } from '../planning/plan.js';
import type { Lane, PortableHead } from '../ranges/lane.js';
import { idleThreads, leasedThreads } from '../threads/pool.js';
import { ThreadLane } from '../threads/thread-lane.js';
import { Patience, wantsThreadsAtOnce } from './patience.js';
import type { RunScope } from './run-scope.js';

/** The right to run one range. Without a lane, it runs on the calling thread. */
export interface Claim {
  lane: Lane | undefined;
  /** May be called more than once. */
  free(): void;
}

interface LaneLoad {
  /** Absent for the calling thread. */
  open?: () => Lane;
  lane?: Lane;
  capacity: number;
  busy: number;
}

/** A worker runs one range and has the next one ready. */
const RANGES_PER_WORKER = 2;

/** Decides where each range runs. Ranges claim room in file order, so the one that the merge waits for has some. */
export class Dispatcher {
  /** The state of the calling thread. With an executor there is none, since remote threads cannot be collected from. */
  readonly threadState: ThreadState | undefined;
  private readonly loads: LaneLoad[] = [];
  private readonly threads: ThreadLane[] = [];
  private readonly claims: (Deferred<Claim> & { weight: number })[] = [];
  /** This is set while threads may still be added. */
  private patience: Patience | undefined;
  private isClosed = false;

  constructor(
    private readonly portableHead: PortableHead,
    private readonly config: Config,
    private readonly scope: RunScope,
  ) {
    this.threadState = config.executor ? undefined : { isCaller: true };
    scope.onHalt(() => {
      for (const claim of this.claims.splice(0)) claim.reject(scope.reason);
    });
    scope.onDispose(() => this.close());
  }

  /** `size` is that of the whole input, as far as it is known. */
  async start(plan: Plan, concurrency: number, size: number, countBytesLeft: () => number | undefined): Promise<void> {
    const { executor, workers } = this.config;
    const canLeave = await this.checkJobs(plan);
    if (
      !canLeave ||
      plan.load === 'none' ||
      (!executor && (workers === 0 || (workers === 'auto' && concurrency === 1)))
    ) {
      debug('threads: every range runs on the calling thread');
      this.loads.push({ capacity: concurrency, busy: 0 });
    } else if (executor) {
      const lane = await executor.connect(this.portableHead, this.scope);
      this.loads.push({ open: () => lane, capacity: concurrency, busy: 0 });
    } else if (workers !== 'auto') {
      // Each starts with its first range, so that a small file does not start them all.
      const capacity = this.share(workers, RANGES_PER_WORKER);
      for (let count = 0; count < workers; count++)
        this.loads.push({ open: () => this.keep(ThreadLane.open(this.portableHead)), capacity, busy: 0 });
    } else {
      // The calling thread works too, and so needs no worker for its own core.
      this.loads.push({ capacity: this.share(recommendedConcurrency(), 1), busy: 0 });
      if (wantsThreadsAtOnce(plan, size)) return this.grow();
      debug('threads: workers start only if ranges have to wait');
      this.patience = new Patience(plan, countBytesLeft, () => this.grow());
    }
  }

  /** `weight` is the share of a thread that the range keeps busy. */
  claim(weight = 1): Promise<Claim> {
    this.scope.throwIfHalted();
    const claim = defer<Claim>();
    this.claims.push({ ...claim, weight });
    this.assign();
    return claim.promise;
  }

  /** Gives the receiver what the ranges have left with their threads. */
  async collect(receiver: Receiver): Promise<void> {
    const own = this.threadState?.accumulation;
    if (own) await receiver.value(own, undefined, 0);
    for (const thread of this.threads) {
      await thread.collect(
        ([packet]) => packet && receiver.value(new Chunk(null, asBuffer(packet)), undefined, 0),
        this.scope,
      );
    }
  }

  /** Stops every thread that has not finished. Afterwards none uses the run's descriptors. */
  async close(): Promise<void> {
    this.patience?.note(false);
    this.patience = undefined;
    this.isClosed = true;
    await Promise.all(this.threads.map((thread) => thread.close(!this.scope.hasFailed)));
  }

  /** Whether other threads can load the head. A job that comes after it is held to the same rules. */
  private async checkJobs({ perRange, tail }: Plan): Promise<boolean> {
    const inHead = this.portableHead.steps.flatMap((step) => (step.kind === 'import' ? step.reference : []));
    const later = [...perRange, ...tail].flatMap((step) => (step.kind === 'job' ? locateExport(step.job) : []));
    const references = [...inHead, ...(await this.scope.race(Promise.all(later)))];
    const obstacle = references.find((reference) => reference.obstacle)?.obstacle;
    if (!obstacle) return true;
    if (this.config.executor || this.config.workers !== 'auto')
      throw new TypeError(`${obstacle.problem} ${obstacle.fix}`, obstacle.cause ? { cause: obstacle.cause } : {});
    this.warnOf(obstacle);
    return inHead.every((reference) => !reference.obstacle);
  }

  private assign(): void {
    while (this.claims.length > 0) {
      const free = this.loads.filter(({ busy, capacity }) => busy < capacity);
      // Workers come first, since the calling thread has the merge to do as well.
      const [load] = free.sort((a, b) => Number(!a.open) - Number(!b.open) || a.busy - b.busy);
      if (!load) break;
      try {
        load.lane ??= load.open?.();
      } catch (thrown) {
        this.claims.shift()?.reject(thrown);
        continue;
      }
      const [{ weight }] = this.claims;
      load.busy += weight;
      let isFree = false;
      const release = (): void => {
        if (isFree) return;
        isFree = true;
        load.busy -= weight;
        this.assign();
      };
      this.claims.shift()?.resolve({ lane: load.lane, free: release });
    }
    this.patience?.note(this.claims.length > 0);
  }

  private grow(): void {
    this.patience = undefined;
    if (this.isClosed || this.scope.isHalted) return;
    const cores = recommendedConcurrency();
    const wanted = Math.min(cores, this.config.concurrency ?? cores) - 1 - leasedThreads();
    const fitting = idleThreads() + countWorkersThatFit();
    debug(`threads: ${cores} cores, of which ${Math.max(0, wanted)} are free for workers, and memory for ${fitting}`);
    for (let count = Math.min(wanted, fitting); count > 0; count--)
      this.addThread(this.share(cores, RANGES_PER_WORKER)).catch(this.scope.halt);
  }

  /** A thread gets no range until it is ready, so the run loses nothing by one that never is. */
  private async addThread(capacity: number): Promise<void> {
    const lane = ThreadLane.tryToOpen(this.portableHead);
    if ('problem' in lane) return this.goOnWithout(lane, capacity);
    const obstacle = await this.keep(lane).ready;
    if (this.isClosed) return;
    if (obstacle) {
      this.goOnWithout(obstacle, capacity);
      return lane.close(false);
    }
    this.loads.push({ open: () => lane, capacity, busy: 0 });
    this.assign();
  }

  /** The calling thread takes over the thread's share of a concurrency that the caller named. */
  private goOnWithout(obstacle: Obstacle, capacity: number): void {
    this.warnOf(obstacle);
    if (this.config.concurrency) this.loads[0].capacity += capacity;
    this.assign();
  }

  private warnOf({ problem, fix }: Obstacle): void {
    debug(`threads: going on without a worker: ${problem}`);
    const message = `${problem} The work stays on the calling thread. To use every core: ${fix}`;
    this.scope.warnings.tell(printable(message), 'threads');
  }

  private keep(lane: ThreadLane): ThreadLane {
    this.threads.push(lane);
    return lane;
  }

  /** A caller who names a concurrency wants that many ranges at work, as for stages that wait on a network. */
  private share(threads: number, usual: number): number {
    const { concurrency } = this.config;
    return concurrency ? Math.ceil(concurrency / threads) : usual;
  }
}
