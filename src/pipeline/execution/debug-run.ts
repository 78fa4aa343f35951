import type { OpenInput, RangeBody, Task } from '../../cutting/task.js';
import { debug, forgetFallBacks, isDebugging } from '../../host/debug.js';
import { type Layout, multilineOption } from '../../text/layout/layout.js';
import type { Config } from '../config/options.js';
import { explainPlan } from '../planning/explain.js';
import type { Plan } from '../planning/plan.js';
import { chooseConcurrency } from '../planning/sizes.js';

const REDUCER_PLACES: Record<Plan['reducerAt'], string> = {
  head: 'per range, on the thread that reads it',
  perRange: 'per range, on the calling thread',
  tail: 'once, on the calling thread',
};

const toldInputs = new WeakSet<OpenInput>();

/** Starts what `NODE_DEBUG=seamline` tells of a run. */
export function debugPlan(plan: Plan, config: Config): void {
  if (!isDebugging()) return;
  forgetFallBacks();
  // The first line is the same for every plan.
  for (const line of explainPlan(plan, config).split('\n').slice(1)) debug(`plan: ${line}`);
  if (plan.reducer) debug(`plan: the sink's reducer (${plan.reducer.kind}) runs ${REDUCER_PLACES[plan.reducerAt]}`);
  debug(`plan: concurrency ${chooseConcurrency(config, plan)}, load ${plan.load}`);
}

/** Tells of an input when its first range starts. The name of a URL holds neither its query nor its credentials. */
export function debugInput({ range: { input }, body }: Task, { allowsLeases }: Plan): void {
  if (!isDebugging() || toldInputs.has(input)) return;
  toldInputs.add(input);
  if (body.feed) {
    debug('input: values, which go to the stages on the calling thread');
    return;
  }
  const { layout } = input.format;
  const reading = describeReading(body, allowsLeases);
  debug(`input ${input.name ?? '(a stream)'}: ${layout.encoding}, cut ${describeCuts(layout)}; ${reading}`);
}

function describeCuts(layout: Layout): string {
  if (layout.csv) return 'at the ends of CSV rows';
  if (layout.json) return 'between JSON values';
  const option = multilineOption(layout);
  if (option) return `at the lines that match ${option}`;
  return layout.newline ? 'at line ends' : 'at the delimiter';
}

function describeReading({ locator, compression }: RangeBody, allowsLeases: boolean): string {
  if (!locator) return 'one reader makes ranges that carry their bytes';
  if (compression) return `the whole file is one range, whose thread decodes its ${compression}`;
  if (locator.kind === 'http') return 'each range is read by HTTP';
  return allowsLeases ? 'each range is read into pooled buffers' : 'each range is piped from createReadStream';
}
