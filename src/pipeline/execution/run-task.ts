import type { Outlet } from '../../sinks/range-merge.js';
import { connectReducer } from '../../sinks/reducers/index.js';
import type { Pending, Receiver } from '../../transforms/chain/receiver.js';
import { Scope, Stop } from '../../transforms/chain/scope.js';
import { connect } from '../../transforms/index.js';
import { expandJob } from '../jobs/expand-job.js';
import { instantiate, type Plan } from '../planning/plan.js';
import type { Task } from '../planning/task.js';
import { isJob } from '../steps.js';
import { Packer } from '../threads/packer.js';
import { parcelBytes, replayParcel } from '../threads/parcel-items.js';
import type { Dispatcher, Slot } from './dispatcher.js';
import type { Order, Parcel, Program } from './lane.js';
import { runHead } from './run-head.js';

export interface TaskContext {
  plan: Plan;
  program: Program;
  dispatcher: Dispatcher;
  runScope: Scope;
}

/** Runs one range, wherever there is room, until the merge has taken its output. */
export async function runTask(task: Task, outlet: Outlet, context: TaskContext): Promise<void> {
  const { runScope, dispatcher, plan } = context;
  const scope = new Scope(plan.settings);
  scope.rangeIndex = task.range.index;
  scope.threadState = dispatcher.threadState;
  const forget = runScope.onHalt(() => scope.halt(runScope.reason));
  let lineCount: number | undefined;
  try {
    const slot = await dispatcher.claim();
    lineCount = await produce(task, slot, outlet, scope, context).finally(slot.free);
  } catch (caught) {
    const thrown = scope.isHalted ? scope.reason : caught;
    runScope.throwIfHalted();
    // In its turn, so that the output of earlier ranges is delivered first.
    if (!(thrown instanceof Stop)) await outlet.submit(0, (tail) => tail.fault({ thrown, isFatal: true }, task.range));
  } finally {
    forget();
    runScope.tallies.addAll(scope.tallies.take());
    await scope.dispose();
    await task.release?.();
  }
  await outlet.finish(lineCount);
}

async function produce(
  { range, body }: Task,
  slot: Slot,
  outlet: Outlet,
  scope: Scope,
  { plan, program, runScope: { tallies } }: TaskContext,
): Promise<number | undefined> {
  const { reducerAt } = plan;
  // Copied, so that whether this range knows the columns of CSV does not change while it runs.
  const reducer = plan.reducer && { ...plan.reducer };
  const last = reducer && reducerAt === 'perRange' ? connectReducer(reducer, outlet, scope, true) : outlet;
  const local: Receiver = connect(instantiate(plan.perRange), last, scope);
  const headReducer = reducerAt === 'head' ? reducer : undefined;
  const takesBytes = local.bytes !== undefined;
  const deliver = (parcel: Parcel): Pending =>
    local === outlet
      ? outlet.submit(parcelBytes(parcel), (tail) =>
          replayParcel(parcel, range, tail, (mark) => outlet.passMark(mark), tallies),
        )
      : replayParcel(parcel, range, local, (mark) => local.mark(mark), tallies);

  let lineCount: number | undefined;
  if (slot.lane) {
    const { file, index, start, end, inputSize, linesBefore } = range;
    const order: Order = {
      range: { file, index, start, end, inputSize, linesBefore },
      layout: range.format.layout,
      body,
      reducer: headReducer,
      takesBytes,
      accumulation: scope.threadState && plan.shrinks ? 'add' : undefined,
    };
    lineCount = await slot.lane.run(order, deliver, scope, slot.free);
  } else {
    const head = {
      ...program,
      createStages: () => plan.head.flatMap((step) => (isJob(step) ? expandJob(step) : [step])),
    };
    // A user's results are cloned here too, so that what works on a small file works on a large one.
    if (!plan.hasUserCode || headReducer) return runHead(head, range, body, headReducer, local, scope);
    lineCount = await runHead(
      head,
      range,
      body,
      undefined,
      new Packer(deliver, scope, program.needsPlaces, takesBytes),
      scope,
    );
  }
  scope.throwIfHalted();
  if (lineCount !== undefined) await local.end();
  return lineCount;
}
