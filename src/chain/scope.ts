import type { Fault } from '../errors/fault.js';
import type { Mark } from './receiver.js';
import { Warnings } from './warnings.js';

/** What every stage of a run may need to know. Plain data. */
export interface Settings {
  replacesInvalid: boolean;
  maxRecordBytes: number;
  /** Whether `onError` lets the run go on past a bad record. */
  skips: boolean;
  /** Whether `maxErrors` can end the run at a record that would otherwise be skipped. */
  limitsFaults?: boolean;
  /** Whether nothing but the number of bad records is wanted, however many they are. */
  countsFaults?: boolean;
  /** Whether each stage still passes on its first bad record in full, so that the first of the run is among them. */
  namesFirstFault?: boolean;
  /** Whether one record can become several values, so that delivering one does not finish the record. */
  fansOut: boolean;
  /** Whether a checkpoint wants to know of each record that is done, and not only of each block. */
  marksRecords: boolean;
}

/** A partial result to which every range of a run on one thread adds. */
export interface Accumulation {
  /** Moves all that it holds into a packet, and is empty afterwards. */
  take(): Buffer;
  free(): void;
}

/** What the ranges of a run share on one thread. The run collects it once they are done. */
export interface ThreadState {
  /** Whether the sink is on this thread too. */
  isCaller?: boolean;
  accumulation?: Accumulation;
  /** What a stage remembers of finished ranges, none of which comes after `rangeIndex`. Ranges that overlap take one each. */
  memories?: { rangeIndex: number; state: unknown }[];
  /** Set once `distinct()` has seen that nearly every key is new. */
  findsFewRepeats?: boolean;
}

/** Thrown to end work early without an error. */
export class Stop {
  constructor(readonly mark?: Mark) {}
}

/** The lifetime of one chain of stages: it can be halted from anywhere, and cleans up once. */
export class Scope {
  isHalted = false;
  reason: unknown;
  /** How many ranges may be under way in this chain. */
  rangesAtOnce = 1;
  /** The index of the range that this chain reads. It is 0 after the merge. */
  rangeIndex = 0;
  /** Absent where each range must pass on all that it has made, as on another machine. */
  threadState: ThreadState | undefined = undefined;
  readonly warnings: Warnings = new Warnings();
  private readonly listeners = new Set<() => void>();
  private readonly disposers: (() => unknown)[] = [];

  constructor(readonly settings: Settings) {}

  /** Whether the run will end at this fault, so that a stage should first pass on what it holds. */
  endsAt(fault: Fault): boolean {
    return fault.isFatal === true || !this.settings.skips;
  }

  /** Halts the scope. A later call changes nothing, so the first reason is the one that is reported. */
  halt = (reason: unknown): undefined => {
    if (this.isHalted) return;
    this.isHalted = true;
    this.reason = reason;
    for (const listener of this.listeners) listener();
    this.listeners.clear();
  };

  stop(mark?: Mark): never {
    this.halt(new Stop(mark));
    throw this.reason;
  }

  throwIfHalted(): void {
    if (this.isHalted) throw this.reason;
  }

  /** Returns a function that removes the listener. */
  onHalt(listener: () => void): () => void {
    if (this.isHalted) listener();
    else this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Waits for a promise, but no longer than the scope lives. */
  race<T>(promise: PromiseLike<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const forget = this.onHalt(() => reject(this.reason));
      Promise.resolve(promise).then(resolve, reject).then(forget);
    });
  }

  /** A signal for Node's own APIs, which aborts when the scope halts. */
  createSignal(): AbortSignal {
    const controller = new AbortController();
    this.onHalt(() => controller.abort());
    return controller.signal;
  }

  onDispose(disposer: () => unknown): void {
    this.disposers.push(disposer);
  }

  /** Runs every disposer, the latest first, and then throws the first failure among them. */
  async dispose(): Promise<void> {
    const failures: unknown[] = [];
    for (let disposer = this.disposers.pop(); disposer; disposer = this.disposers.pop()) {
      try {
        await disposer();
      } catch (thrown) {
        failures.push(thrown);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
