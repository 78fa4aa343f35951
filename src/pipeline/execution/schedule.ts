import { scannerGraceMs, waitWithGrace } from '../../chain/grace.js';
import { createLimit } from '../../chain/limit.js';
import { ignore } from '../../chain/pending.js';
import type { Mark, Receiver } from '../../chain/receiver.js';
import type { InputRange, Task } from '../../cutting/task.js';
import { RangeMerge } from '../../sinks/range-merge.js';
import type { Meter } from './meter.js';
import { runTask, type TaskContext } from './run-task.js';

export interface Schedule extends TaskContext {
  tail: Receiver;
  meter: Meter;
  concurrency: number;
  isOrdered: boolean;
}

/** Runs every task, and ends the tail. Whatever goes wrong halts the run's scope, and nothing is left running. */
export async function runTasks(tasks: AsyncIterable<Task> | Iterable<Task>, schedule: Schedule): Promise<void> {
  const { runScope: scope, tail, meter, plan, isOrdered } = schedule;
  const onMark = (mark: Mark): void => {
    meter.advance(mark);
    if (mark.isLast) carryLines(mark);
  };
  const merge = new RangeMerge<InputRange>(tail, scope, {
    isOrdered,
    passesMarks: !plan.holdsRangeState,
    onTurn: takeLines,
    onMark,
  });
  const limit = createLimit(schedule.concurrency);
  const running = new Set<Promise<void>>();

  /** Resolves once the task is let in, so that no more is planned than is about to run. */
  const admit = (task: Task): Promise<void> =>
    new Promise((admitted) => {
      const finished: Promise<void> = limit(() => {
        admitted();
        scope.throwIfHalted();
        meter.noteOpenRanges(1);
        return runTask(task, merge.open(task.range), schedule).finally(() => meter.noteOpenRanges(-1));
      })
        .catch(scope.halt)
        .finally(() => running.delete(finished));
      running.add(finished);
    });

  const runAll = async (): Promise<void> => {
    let failure: { thrown: unknown; isFatal: true } | undefined;
    try {
      for await (const task of tasks) {
        await scope.race(admit(task));
        scope.throwIfHalted();
      }
    } catch (thrown) {
      failure = { thrown, isFatal: true };
    }
    await Promise.all(running);
    await merge.handover;
    scope.throwIfHalted();
    if (!failure) await schedule.dispatcher.collect(tail);
    await (failure ? tail.fault(failure, undefined) : tail.end());
  };

  const finished = runAll().catch(scope.halt);
  await scope.race(finished).catch(ignore);
  if (!scope.isHalted) return;
  await waitWithGrace(finished, plan.givesRangeResults ? scannerGraceMs(scope) : undefined);
}

function takeLines(range: InputRange): void {
  const { counted } = range.input;
  if (counted?.offset === range.start) range.linesBefore ??= counted.line;
}

function carryLines({ range, offset, linesIntoRange }: Mark): void {
  if (range.linesBefore !== undefined)
    (range as InputRange).input.counted = { offset, line: range.linesBefore + linesIntoRange };
}
