/** What stages count on the side, for the run to warn of at its end. */
export type Tally = 'escapedFormulas' | `found:${string}` | `missed:${string}` | `doubt:${number}:${string}`;

export type TallyCounts = [Tally, number][];

export class Tallies {
  private readonly counts = new Map<Tally, number>();

  add(tally: Tally, count = 1): void {
    this.counts.set(tally, this.countOf(tally) + count);
  }

  addAll(counts: TallyCounts): void {
    for (const [tally, count] of counts) this.add(tally, count);
  }

  countOf(tally: Tally): number {
    return this.counts.get(tally) ?? 0;
  }

  /** The fields that rows were asked for, and that none had. */
  get unseenFields(): string[] {
    const missed = [...this.counts.keys()].filter((tally) => tally.startsWith('missed:'));
    return missed.map((tally) => tally.slice('missed:'.length)).filter((name) => !this.counts.has(`found:${name}`));
  }

  /** Of the warnings about records that may have been misread, the one at the lowest offset. */
  get firstDoubt(): string | undefined {
    const doubts = [...this.counts.keys()]
      .map((tally) => /^doubt:(\d+):(.*)$/s.exec(tally))
      .filter((doubt) => doubt !== null);
    return doubts.sort((a, b) => Number(a[1]) - Number(b[1]) || (a[2] < b[2] ? -1 : 1))[0]?.[2];
  }

  /** Hands over the counts, and starts afresh. */
  take(): TallyCounts {
    const counts = [...this.counts];
    this.counts.clear();
    return counts;
  }
}
