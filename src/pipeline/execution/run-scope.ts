import type { Pending } from '../../chain/receiver.js';
import { Scope, type Settings, Stop } from '../../chain/scope.js';
import type { RunWarnings } from '../../chain/warnings.js';
import type { InputRange } from '../../cutting/task.js';
import { type Failure, type Fault, type RecordFault, toError } from '../../errors/fault.js';
import type { SeamlineError } from '../../errors/seamline-error.js';
import { withFile } from '../../errors/with-file.js';
import type { Range } from '../../text/blocks/block.js';
import { doubtAbout } from '../../text/csv/skip-doubts.js';
import type { Config } from '../config/options.js';
import type { Meter } from './meter.js';

const SKIPPED_ROWS = 'skipped rows';

/** The scope of a whole run, and of the stages after its merge. It decides what a fault leads to. */
export class RunScope extends Scope {
  constructor(
    settings: Settings,
    private readonly config: Config,
    private readonly meter: Meter,
    override readonly warnings: RunWarnings,
  ) {
    super(settings);
  }

  get hasFailed(): boolean {
    return this.isHalted && !(this.reason instanceof Stop);
  }

  override endsAt(fault: Fault): boolean {
    return super.endsAt(fault) || this.meter.skipped >= this.config.maxErrors;
  }

  readonly report = (fault: Fault, range: Range | undefined): Pending => {
    this.throwIfHalted();
    if ('skipped' in fault) return this.countSkipped(fault.skipped);
    if (this.config.onError !== 'skip' || this.endsAt(fault)) return this.raise(fault, range as InputRange | undefined);
    this.countSkipped(1);
    if (!('code' in fault)) return undefined;
    const { tally } = this.config;
    const doubt = range?.format.layout.csv && !this.warnings.hasTold(SKIPPED_ROWS) ? doubtAbout(fault) : undefined;
    return doubt || (tally && !tally.first)
      ? this.tellOfSkipped(fault, range as InputRange | undefined, doubt)
      : undefined;
  };

  private countSkipped(count: number): undefined {
    this.meter.skipped += count;
    if (this.config.tally) this.config.tally.count += count;
  }

  private async tellOfSkipped(
    fault: RecordFault,
    range: InputRange | undefined,
    doubt: string | undefined,
  ): Promise<void> {
    const { tally } = this.config;
    if (tally) tally.first ??= await locate(fault, range);
    if (doubt) this.warnings.tell((await locate({ ...fault, reason: doubt }, range)).message, SKIPPED_ROWS);
  }

  private async raise(fault: RecordFault | Failure, range: InputRange | undefined): Promise<void> {
    const { onError } = this.config;
    try {
      const error = 'thrown' in fault ? withFile(fault.thrown, range?.file) : await locate(fault, range);
      if (this.endsAt(fault) || typeof onError !== 'function') throw error;
      await onError(error as SeamlineError);
      this.meter.skipped++;
    } catch (thrown) {
      this.halt(thrown);
      throw this.reason;
    }
  }
}

async function locate(fault: RecordFault, range: InputRange | undefined): Promise<SeamlineError> {
  if (range && fault.place && range.linesBefore === undefined) {
    const { input, start } = range;
    range.linesBefore = await input.countLinesBefore?.(start);
    input.counted = { offset: start, line: range.linesBefore as number };
  }
  return toError(fault, range?.file, range?.linesBefore);
}
