import { ignore } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import type { Order, Packets, PortableHead } from '../pipeline/ranges/lane.js';
import { ThreadLane } from '../pipeline/threads/thread-lane.js';

/** How long a cancelled range may take to end before its thread is stopped. */
const CANCEL_MS = 2000;

/** A worker's threads for one run. No later run gets them, since they hold on to the modules that they loaded. */
export class ThreadTeam {
  private readonly busy = new Map<ThreadLane, number>();

  constructor(
    readonly portableHead: PortableHead,
    private readonly size: number,
  ) {}

  async run(order: Order, deliver: (packets: Packets) => Pending, scope: Scope): Promise<number | undefined> {
    const lane = this.choose();
    const count = (change: number): unknown =>
      this.busy.has(lane) && this.busy.set(lane, (this.busy.get(lane) as number) + change);
    let timer: NodeJS.Timeout | undefined;
    const forget = scope.onHalt(() => {
      timer = setTimeout(() => lane.close(false), CANCEL_MS);
    });
    count(1);
    try {
      return await lane.run(order, deliver, scope, ignore);
    } finally {
      count(-1);
      forget();
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.busy.keys(), (lane) => lane.close(false)));
  }

  private choose(): ThreadLane {
    for (const lane of this.busy.keys()) if (lane.isDead && this.busy.delete(lane)) lane.close(false);
    const [idlest] = [...this.busy].sort((a, b) => a[1] - b[1]);
    if (idlest && (idlest[1] === 0 || this.busy.size >= this.size)) return idlest[0];
    const lane = ThreadLane.open(this.portableHead);
    this.busy.set(lane, 0);
    return lane;
  }
}
