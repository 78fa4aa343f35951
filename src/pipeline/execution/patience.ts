import type { Plan } from '../planning/plan.js';

const MIB = 1024 * 1024;
/** From these sizes on, a thread earns back the time that it takes to start. */
const WORTH_A_THREAD = { scan: 768 * MIB, heavy: 8 * MIB };
const STEP_MS = 40;
/** A scan whose end cannot be foreseen gets threads once ranges have waited so many steps. */
const STEPS_OF_BLIND_SCAN = 5;
/** A thread that starts later than this before the end of a scan slows it down. */
const WORTH_JOINING_MS = 300;

export function wantsThreadsAtOnce({ load, limit }: Plan, size: number): boolean {
  return size >= WORTH_A_THREAD[load === 'light' ? 'scan' : 'heavy'] && !Number.isFinite(limit);
}

/** Decides when ranges have waited long enough for the calling thread that it should have help. */
export class Patience {
  private leftMs = STEP_MS;
  private steps = 0;
  private waitingSince = 0;
  private timer: NodeJS.Timeout | undefined;
  private first: { bytes: number; at: number } | undefined;

  /** `countBytesLeft` gives `undefined` where the size of the input is not known. */
  constructor(
    private readonly plan: Plan,
    private readonly countBytesLeft: () => number | undefined,
    private readonly onEnd: () => void,
  ) {}

  note(isWaiting: boolean): void {
    if (isWaiting && !this.timer) {
      this.waitingSince = performance.now();
      this.timer = setTimeout(this.endStep, Math.max(1, this.leftMs));
    } else if (!isWaiting && this.timer) {
      this.leftMs -= performance.now() - this.waitingSince;
      clearTimeout(this.timer);
      this.timer = undefined;
    }
  }

  private readonly endStep = (): void => {
    this.timer = undefined;
    this.leftMs = STEP_MS;
    if (this.plan.load !== 'light' || this.isFarFromEnd()) this.onEnd();
    else this.note(true);
  };

  /** Estimates the time left from the speed after the first step, since compiling slows that one. */
  private isFarFromEnd(): boolean {
    const bytes = Number.isFinite(this.plan.limit) ? undefined : this.countBytesLeft();
    if (bytes === undefined) return ++this.steps >= STEPS_OF_BLIND_SCAN;
    const at = performance.now();
    const { first } = this;
    this.first ??= { bytes, at };
    return first !== undefined && bytes * (at - first.at) > WORTH_JOINING_MS * (first.bytes - bytes);
  }
}
