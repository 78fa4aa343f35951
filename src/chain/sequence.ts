import { ignore } from './pending.js';
import type { Pending } from './receiver.js';
import type { Scope } from './scope.js';

/** Runs actions one after another, in the order given, for a stage whose work goes on between calls. */
export class Sequence {
  /** Settles when every action so far has; absent while there is none. */
  last: Pending;

  constructor(private readonly scope: Scope) {}

  /** Runs the action at once if it can. A failure that nobody waits for still halts the scope. */
  run(action: () => Pending): Pending {
    const pending = this.last ? this.last.then(action) : action();
    if (!pending) return undefined;
    this.last = pending;
    pending.then(() => {
      if (this.last === pending) this.last = undefined;
    }, this.scope.halt);
    return pending;
  }

  /** For a timer or an event, which has no caller to throw to. */
  runDetached(action: () => Pending): void {
    try {
      this.run(action)?.catch(ignore);
    } catch (thrown) {
      this.scope.halt(thrown);
    }
  }
}
