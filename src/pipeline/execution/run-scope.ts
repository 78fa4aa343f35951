import { after, isThenable } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import { Scope, type Settings, Stop } from '../../chain/scope.js';
import type { RunWarnings } from '../../chain/warnings.js';
import { doubtAbout } from '../../csv/skip-doubts.js';
import type { InputRange } from '../../cutting/task.js';
import { type Failure, type Fault, type RecordFault, toError } from '../../errors/fault.js';
import type { SeamlineError } from '../../errors/seamline-error.js';
import { withFile } from '../../errors/with-file.js';
import { withoutStack } from '../../errors/without-stack.js';
import { pace } from '../../host/pace.js';
import type { Range } from '../../text/blocks/block.js';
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

  private raise(fault: RecordFault | Failure, range: InputRange | undefined): Pending {
    const { onError } = this.config;
    if ('thrown' in fault) return this.fail(withFile(fault.thrown, range?.file));
    if (this.endsAt(fault) || typeof onError !== 'function') return locate(fault, range).then(this.fail, this.fail);
    const skip = (): Pending => {
      this.meter.skipped++;
      return pace();
    };
    const call = (): Pending => {
      try {
        const result = onError(withoutStack(() => toError(fault, range?.file, range?.linesBefore)));
        return isThenable(result) ? Promise.resolve(result).then(skip, this.fail) : skip();
      } catch (thrown) {
        return this.fail(thrown);
      }
    };
    return after(countLinesFor(fault, range)?.catch(this.fail), call);
  }

  private readonly fail = async (thrown: unknown): Promise<never> => {
    this.halt(thrown);
    throw this.reason;
  };
}

async function locate(fault: RecordFault, range: InputRange | undefined): Promise<SeamlineError> {
  await countLinesFor(fault, range);
  return toError(fault, range?.file, range?.linesBefore);
}

function countLinesFor({ place }: RecordFault, range: InputRange | undefined): Pending {
  if (!range || !place || range.linesBefore !== undefined) return undefined;
  const { input, start } = range;
  return Promise.resolve(input.countLinesBefore?.(start)).then((lines) => {
    range.linesBefore = lines;
    input.counted = { offset: start, line: lines as number };
  });
}
