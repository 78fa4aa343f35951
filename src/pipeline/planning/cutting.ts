import type { OpenOptions } from '../../sources/open-input.js';
import type { Meter } from '../execution/meter.js';
import type { Config } from '../options.js';
import type { Plan } from './plan.js';

/** What cutting the inputs of one run needs. */
export interface Cutting {
  config: Config;
  plan: Plan;
  meter: Meter;
  opening: OpenOptions;
  hasOneInput?: boolean;
  /** Closed by the run at its end, where their last range has not done so. */
  open: Set<{ close(): Promise<void> }>;
}
