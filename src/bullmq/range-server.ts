import { deserialize, serialize } from 'node:v8';
import { ignore } from '../chain/pending.js';
import { Scope, Stop } from '../chain/scope.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { packError } from '../pipeline/ranges/portable-error.js';
import { admitHead, admitOrder, type Permissions } from './admit.js';
import {
  keys,
  PROTOCOL,
  type RemoteHead,
  type RemoteOrder,
  type Reply,
  RUN_TTL_SECONDS,
  type Ticket,
} from './protocol.js';
import type { RedisLink } from './redis-link.js';
import { NotSpooled, PayloadWriter, Spool, UUID } from './spool.js';
import { ThreadTeam } from './thread-team.js';

const WATCH_MS = 200;
/** A run's threads are kept while its ranges may still come, but not through a long pause. */
const IDLE_MS = 30_000;
/** Replies only to a run that still listens, in one step, so that nothing is added after its clean-up. */
const REPLY_SCRIPT = `
if redis.call('exists', KEYS[1]) == 0 then return 0 end
redis.call('rpush', KEYS[2], ARGV[1])
return redis.call('expire', KEYS[2], ARGV[2])`;

interface Run {
  team: Promise<ThreadTeam>;
  scopes: Set<Scope>;
  ranges: number;
  usedAt: number;
}

/** The worker's side: runs the range that a ticket names, on a thread, and replies. */
export class RangeServer {
  private readonly runs = new Map<string, Run>();
  private readonly watchdog = setInterval(() => this.link.isAway || this.dropEndedRuns().catch(ignore), WATCH_MS);

  constructor(
    private readonly link: RedisLink,
    private readonly permissions: Permissions,
    private readonly spoolRoot: string,
    private readonly threads: number,
    private readonly log: (message: string) => void,
  ) {}

  /** Throws only if a retry could help, as with a full spool. Any other error is sent as the range's result. */
  async serve(ticket: Ticket): Promise<void> {
    const { run, range } = ticket ?? {};
    if (!UUID.test(run)) throw new Error('The job is not one of seamline. Give seamline a queue of its own.');
    if (!(await this.isWanted(run))) return;
    const spool = new Spool(ticket.hasSpool ? this.spoolRoot : undefined, run);
    const writer = new PayloadWriter(spool);
    let isTaken = false;
    try {
      const outcome = await this.work(ticket, spool, writer);
      if (!outcome) return;
      const reply: Reply = { range, ...outcome, output: await writer.finish() };
      const { link } = this;
      const runKeys = [link.key(keys.run(run)), link.key(keys.replies(run))];
      const send = () => link.client.eval(REPLY_SCRIPT, 2, ...runKeys, serialize(reply), RUN_TTL_SECONDS);
      isTaken = (await link.ask(send)) === 1;
    } finally {
      if (!isTaken) await writer.discard().then(() => spool.removeIfEmpty());
    }
  }

  async isWanted(run: string): Promise<boolean> {
    const { link } = this;
    return (await link.ask(() => link.client.exists(link.key(keys.run(run))))) === 1;
  }

  async close(): Promise<void> {
    clearInterval(this.watchdog);
    await Promise.all([...this.runs.keys()].map((id) => this.drop(id)));
  }

  /**
   * Gives `undefined` if the run was cancelled or the order is gone. A run whose order was lost sends the range again.
   */
  private async work(ticket: Ticket, spool: Spool, writer: PayloadWriter): Promise<Omit<Reply, 'range'> | undefined> {
    let run: Run | undefined;
    let scope: Scope | undefined;
    try {
      if (ticket.protocol !== PROTOCOL)
        throw new SeamlineError(
          'ERR_WORKER',
          'A worker runs another release of seamline. Install the same on both sides.',
        );
      run = this.join(ticket, spool);
      const team = await run.team;
      const remote = ticket.order ? await spool.unpack<RemoteOrder>(ticket.order) : await this.fetchOrder(ticket);
      if (!remote) return undefined;
      const { order, handle } = await admitOrder(remote, this.permissions);
      scope = new Scope(team.portableHead.settings);
      run.scopes.add(scope);
      const lineCount = await team.run(order, (packets) => writer.write(packets), scope).finally(() => handle?.close());
      scope.throwIfHalted();
      return { lineCount };
    } catch (thrown) {
      if (scope?.reason instanceof Stop) return undefined;
      if (scope?.isHalted) throw scope.reason;
      if (!scope && !(thrown instanceof NotSpooled)) this.log(`Refused a range: ${(thrown as Error).message}`);
      return { error: packError(thrown) };
    } finally {
      if (run) Object.assign(run, { ranges: run.ranges - 1, usedAt: performance.now() });
      if (scope) run?.scopes.delete(scope);
    }
  }

  private async fetchOrder({ run, range }: Ticket): Promise<RemoteOrder | undefined> {
    const { link } = this;
    const bytes = await link.ask(() => link.client.hgetBuffer(link.key(keys.orders(run)), `${range}`));
    return bytes ? deserialize(bytes) : undefined;
  }

  private join({ run: id, program }: Ticket, spool: Spool): Run {
    const createTeam = async (): Promise<ThreadTeam> =>
      new ThreadTeam(await admitHead(await spool.unpack<RemoteHead>(program), this.permissions), this.threads);
    const run = this.runs.get(id) ?? { team: createTeam(), scopes: new Set(), ranges: 0, usedAt: 0 };
    this.runs.set(id, run);
    run.ranges++;
    return run;
  }

  private async dropEndedRuns(): Promise<void> {
    for (const [id, run] of this.runs) {
      const hasEnded = !(await this.isWanted(id));
      if (hasEnded) for (const scope of run.scopes) scope.halt(new Stop());
      if (run.ranges === 0 && (hasEnded || performance.now() - run.usedAt > IDLE_MS)) await this.drop(id);
    }
  }

  private async drop(id: string): Promise<void> {
    const run = this.runs.get(id);
    this.runs.delete(id);
    await (await run?.team.catch(ignore))?.close();
  }
}
