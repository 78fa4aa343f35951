/** Something that a stage has noticed. A run tells of each topic once, at its end. Plain data. */
export interface Warning {
  topic: string;
  /** A warning without a message settles its topic, so that nothing is told of it. */
  message: string | undefined;
  /** Of several on one topic, the one with the lowest rank is told, so that the cuts do not decide. */
  rank?: number;
  /** The counts of a topic are added. The total takes the place of `#` in the message, and settles each `(s)`. */
  count?: number;
}

/** What the stages of one chain have noticed. Those of each range are added to the run's. */
export class Warnings {
  private readonly held = new Map<string, Warning>();

  add(warning: Warning): void {
    const known = this.held.get(warning.topic);
    this.held.set(warning.topic, known ? combine(known, warning) : warning);
  }

  settle(topic: string): void {
    this.add({ topic, message: undefined });
  }

  addAll(warnings: readonly Warning[]): void {
    for (const warning of warnings) this.add(warning);
  }

  /** Hands over what is held, and starts afresh. */
  take(): Warning[] {
    const warnings = [...this.held.values()];
    this.held.clear();
    return warnings;
  }
}

/** Passes the warnings of a run to its `onWarning`. */
export class RunWarnings extends Warnings {
  private readonly told = new Set<string>();

  /** `watch` is given what `onWarning` returns in mid-run, where nothing waits for it. */
  constructor(
    private readonly onWarning: (message: string) => unknown,
    private readonly watch: (result: unknown) => void,
  ) {
    super();
  }

  /** Tells a warning at once, which suits one that no later record can change. A topic is told only once. */
  readonly tell = (message: string, topic?: string): void => {
    if (topic !== undefined && this.hasTold(topic)) return;
    if (topic !== undefined) this.told.add(topic);
    this.watch(this.onWarning(message));
  };

  hasTold(topic: string): boolean {
    return this.told.has(topic);
  }

  async tellHeld(): Promise<void> {
    for (const { message, count } of this.take()) {
      if (message === undefined) continue;
      await this.onWarning(count ? message.replace('#', `${count}`).replace('(s)', count === 1 ? '' : 's') : message);
    }
  }
}

function combine(known: Warning, added: Warning): Warning {
  const isAddedFirst = added.message === undefined || (known.message !== undefined && isLower(added, known));
  return { ...(isAddedFirst ? added : known), count: (known.count ?? 0) + (added.count ?? 0) };
}

function isLower({ rank = 0, message = '' }: Warning, other: Warning): boolean {
  return rank < (other.rank ?? 0) || (rank === (other.rank ?? 0) && message < (other.message ?? ''));
}
