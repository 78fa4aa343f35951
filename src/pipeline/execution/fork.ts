import { join } from 'node:path';
import { type Description, RECORDS } from '../../chain/description.js';
import { defer, ignore } from '../../chain/pending.js';
import { Scope, Stop } from '../../chain/scope.js';
import { expectFunction } from '../../errors/expect.js';
import { printable } from '../../errors/printable.js';
import { type Branch, BranchScope, FanOut } from '../../sinks/fan-out.js';
import { connectWithReducer } from '../../sinks/reducers/index.js';
import type { Ledger, Sink } from '../../sinks/sink.js';
import { canonicalPath, foldName, identifyPath } from '../../sources/listing/path-identity.js';
import { describe, stageName, traitsOf } from '../../transforms/index.js';
import { Pipeline } from '../builder/pipeline.js';
import type { BranchFunction, Runner, RunResult, Step } from '../builder/steps.js';
import type { Config } from '../config/options.js';
import { followColumns } from '../planning/columns.js';
import { createPlan, instantiate, type Plan } from '../planning/plan.js';

/** What a branch has asked to run. */
interface Request {
  steps: Step[];
  taken: Description;
  sink: Sink;
  plan: Plan;
  scope: BranchScope;
}

/** Runs the trunk once, as soon as every branch has called its sink, and resolves to what the branches do. */
export async function fork(
  runner: Runner,
  config: Config,
  trunk: readonly Step[],
  branches: readonly BranchFunction[],
): Promise<unknown[]> {
  if (branches.length === 0) throw new TypeError('fork() needs at least one branch, such as (rows) => rows.count().');
  for (const branch of branches) expectFunction('A branch of fork()', branch);
  if (config.checkpoint !== undefined)
    throw new TypeError(
      'checkpoint cannot be used with fork(), whose branches would each be somewhere else. Run each with a checkpoint of its own.',
    );
  const whole = new Scope(createPlan(trunk, undefined, config).settings);
  const finished = defer<RunResult>();
  finished.promise.catch(ignore);
  const requests = branches.map(() => defer<Request>());

  const results = branches.map(async (branch, index) => {
    let hasRun = false;
    const own: Runner = {
      explain: runner.explain,
      fork: (steps, inner) => fork(own, config, steps, inner),
      async run(steps, sink) {
        if (hasRun) throw new TypeError('A branch of fork() ends in one sink. Give the other a branch of its own.');
        const request = createRequest(steps, trunk.length, sink, config, whole);
        hasRun = true;
        requests[index].resolve(request);
        return finished.promise;
      },
    };
    const result = await branch(new Pipeline(own, trunk) as never);
    if (!hasRun)
      throw new TypeError(
        'A branch of fork() must end in a sink, such as toFile() or count(), and return its promise.',
      );
    return result;
  });
  for (const result of results) result.catch(whole.halt);

  try {
    const asked = await whole.race(Promise.all(requests.map(({ promise }) => promise)));
    finished.resolve(await runner.run(trunk, createSink(asked, whole, config.follow !== undefined)));
    return await whole.race(Promise.all(results));
  } catch (thrown) {
    whole.halt(thrown);
    finished.reject(thrown);
    throw thrown;
  } finally {
    await whole.dispose();
  }
}

function createRequest(all: readonly Step[], trunkLength: number, sink: Sink, config: Config, whole: Scope): Request {
  const plan = createPlan(all, sink, config);
  const steps = [...all.slice(trunkLength), ...(sink.stages ?? [])];
  const reader = instantiate(steps).find((stage) => traitsOf(stage).takes === 'input');
  if (reader) throw new TypeError(`${stageName(reader)} changes where records end, so it must come before fork().`);
  const scope = new BranchScope(plan.settings);
  whole.onHalt(() => scope.halt(whole.reason));
  whole.onDispose(() => scope.dispose());
  scope.onHalt(() => scope.reason instanceof Stop || whole.halt(scope.reason));
  sink.prepare?.(scope, config.signal);
  return { steps, taken: describe(instantiate(all.slice(0, trunkLength)), RECORDS), sink, plan, scope };
}

function createSink(requests: readonly Request[], whole: Scope, appends: boolean): Sink {
  const writes = requests.flatMap(({ sink }) => sink.writes ?? []);
  const claims = writes.flatMap(({ path, extension, isShared }) =>
    isShared ? [] : join(path, extension === undefined ? '' : `*${extension}`),
  );
  // Two hard links become separate files when they are replaced, but stay one file when they are appended to.
  const keys = claims.map((claim) => (appends ? identifyPath(claim) : foldName(canonicalPath(claim))));
  const shared = claims.find((_, index) => keys.indexOf(keys[index]) < index);
  if (shared)
    throw new TypeError(
      `Two branches of fork() write ${printable(shared)}, and one would overwrite the other. Give each a path of its own.`,
    );
  return {
    name: 'fork()',
    writes,
    acceptDialect(dialect, isOnlyInput) {
      for (const { plan, sink, scope } of requests) {
        followColumns(plan.stages, plan.reducer, { dialect, isOnlyInput, warnings: scope.warnings });
        sink.acceptDialect?.(dialect, isOnlyInput);
      }
    },
    prepare(scope) {
      whole.onHalt(() => scope.halt(whole.reason));
      scope.onHalt(() => scope.reason instanceof Stop || whole.halt(scope.reason));
    },
    async open(scope, ledger) {
      scope.onDispose(async () => {
        await whole.dispose();
        // Each branch has its own topics, since a field that one has found may be missing in another.
        for (const [index, { scope: branch }] of requests.entries())
          for (const warning of branch.warnings.take())
            scope.warnings.add({ ...warning, topic: `${index} ${warning.topic}` });
      });
      const branches: Branch[] = [];
      for (const request of requests) branches.push(await openBranch(request, scope, ledger));
      return new FanOut(scope, ledger, branches);
    },
  };
}

async function openBranch({ steps, taken, sink, scope }: Request, trunk: Scope, ledger: Ledger): Promise<Branch> {
  scope.trunk = trunk;
  const terminal = await sink.open(scope, ledger);
  return { receiver: connectWithReducer(instantiate(steps), sink.reducer, taken, terminal, scope, false), scope };
}
