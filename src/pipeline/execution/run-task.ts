import type { Pending } from '../../chain/receiver.js';
import { Scope, Stop } from '../../chain/scope.js';
import type { Task } from '../../cutting/task.js';
import type { Outlet } from '../../sinks/range-merge.js';
import { connectWithReducer } from '../../sinks/reducers/index.js';
import type { Stage } from '../../transforms/index.js';
import { isJob } from '../builder/steps.js';
import { expandJob } from '../jobs/expand-job.js';
import { instantiate, type Plan } from '../planning/plan.js';
import { runsOnlyInTurn } from '../planning/sizes.js';
import type { Order, Packets, PortableHead } from '../ranges/lane.js';
import { Packer } from '../ranges/packer.js';
import { packetBytes, replayPackets } from '../ranges/packet-kinds.js';
import { runRange } from '../ranges/run-range.js';
import { debugInput } from './debug-run.js';
import type { Claim, Dispatcher } from './dispatcher.js';

export interface TaskContext {
  plan: Plan;
  portableHead: PortableHead;
  dispatcher: Dispatcher;
  runScope: Scope;
}

/** A scan of a gzip file mostly waits for zlib, which has threads of its own. */
const INFLATING_WEIGHT = 1 / 8;

/** Runs one range, wherever there is room, until the merge has taken its output. */
export async function runTask(task: Task, outlet: Outlet, context: TaskContext): Promise<void> {
  const { runScope, dispatcher, plan } = context;
  debugInput(task, plan);
  const scope = new Scope(plan.settings);
  scope.rangeIndex = task.range.index;
  scope.threadState = dispatcher.threadState;
  const forget = runScope.onHalt(() => scope.halt(runScope.reason));
  const isInflating = task.body.compression === 'gzip' && plan.load === 'light';
  let lineCount: number | undefined;
  try {
    const claim = await dispatcher.claim(isInflating ? INFLATING_WEIGHT : 1);
    lineCount = await produce(task, claim, outlet, scope, context).finally(claim.free);
  } catch (caught) {
    const thrown = scope.isHalted ? scope.reason : caught;
    runScope.throwIfHalted();
    // The failure waits for the range's turn, so that the output of earlier ranges is delivered first.
    if (!(thrown instanceof Stop)) await outlet.submit(0, (tail) => tail.fault({ thrown, isFatal: true }, task.range));
  } finally {
    forget();
    runScope.warnings.addAll(scope.warnings.take());
    await scope.dispose();
    await task.release?.();
  }
  await outlet.finish(lineCount);
}

async function produce(
  { range, body }: Task,
  claim: Claim,
  outlet: Outlet,
  scope: Scope,
  { plan, portableHead, runScope: { warnings } }: TaskContext,
): Promise<number | undefined> {
  const { reducerAt } = plan;
  // Copied, so that whether this range knows the columns of CSV does not change while it runs.
  const reducer = plan.reducer && { ...plan.reducer };
  const { readSize, allowsLeases, needsPlaces } = portableHead;
  const headReducer = reducerAt === 'head' ? reducer : undefined;
  const createHead = (): Stage[] => plan.head.flatMap((step) => (isJob(step) ? expandJob(step) : [step]));
  // If such a range read before its turn, it would only keep a buffer from the range that is running.
  if (body.locator?.kind === 'file' && runsOnlyInTurn(plan)) await outlet.awaitTurn();
  // A user's results go through packets even on this thread, so that what works on a small file works on a large one.
  if (!claim.lane && (!plan.hasUserCode || headReducer || plan.aggregates)) {
    const stages = [...createHead(), ...instantiate(plan.perRange)];
    const own = reducerAt === 'tail' ? undefined : reducer;
    return runRange(body, { range, readSize, stages, reducer: own, merge: outlet, scope }, allowsLeases);
  }

  const localReducer = reducerAt === 'perRange' ? reducer : undefined;
  const local = connectWithReducer(instantiate(plan.perRange), localReducer, plan.afterHead, outlet, scope, true);
  const { keepsSpelling, uses } = local;
  const output = {
    keepsSpelling,
    uses,
    rowNeeds: local.rowNeeds?.(),
    takesBytes: local.bytes !== undefined,
    hasUserCode: plan.hasUserCode,
  };
  const deliver = (packets: Packets): Pending =>
    local === outlet
      ? outlet.submit(packetBytes(packets), (tail) =>
          replayPackets(packets, range, tail, (mark) => outlet.passMark(mark), warnings),
        )
      : replayPackets(packets, range, local, (mark) => local.mark(mark), warnings);

  let lineCount: number | undefined;
  if (claim.lane) {
    const { file, index, start, end, inputSize, linesBefore } = range;
    const keepsState = plan.shrinks || (plan.holdsRangeState && !plan.hasUserCode);
    const order: Order = {
      range: { file, index, start, end, inputSize, linesBefore },
      layout: range.format.layout,
      body,
      reducer: headReducer,
      output,
      accumulation: scope.threadState && keepsState ? 'add' : undefined,
    };
    lineCount = await claim.lane.run(order, deliver, scope, claim.free);
  } else {
    const merge = new Packer(deliver, scope, needsPlaces, output);
    const work = { range, readSize, stages: createHead(), reducer: undefined, merge, scope };
    lineCount = await runRange(body, work, allowsLeases);
  }
  scope.throwIfHalted();
  if (lineCount !== undefined) await local.end();
  return lineCount;
}
