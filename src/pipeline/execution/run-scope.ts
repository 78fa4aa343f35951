import { type Fault, type RecordFault, toError } from '../../errors/fault.js';
import type { SeamlineError } from '../../errors/seamline-error.js';
import { withFile } from '../../errors/with-file.js';
import type { Range } from '../../text/block.js';
import type { Pending } from '../../transforms/chain/receiver.js';
import { Scope, type Settings } from '../../transforms/chain/scope.js';
import type { Config } from '../options.js';
import type { InputRange } from '../planning/task.js';
import type { Meter } from './meter.js';

/** The scope of a whole run, and of the stages after its merge. It decides what a fault leads to. */
export class RunScope extends Scope {
  constructor(
    settings: Settings,
    private readonly config: Config,
    private readonly meter: Meter,
  ) {
    super(settings);
  }

  override endsAt(fault: Fault): boolean {
    return super.endsAt(fault) || this.meter.skipped >= this.config.maxErrors;
  }

  readonly report = (fault: Fault, range: Range | undefined): Pending => {
    this.throwIfHalted();
    if (this.config.onError !== 'skip' || this.endsAt(fault)) return this.raise(fault, range as InputRange | undefined);
    this.meter.skipped++;
    return undefined;
  };

  private async raise(fault: Fault, range: InputRange | undefined): Promise<void> {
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
