/** The states nearest the start, where a search spends its time, get a full row of the table, within this many cells. */
const MOST_TABLE_CELLS = 2 * 1024 * 1024;

/** Finds any of many needles in one pass, whatever their number (Aho and Corasick, 1975). None may be empty. */
export class NeedleSet {
  /** Bytes that no needle tells apart share a class; 0 is for those in none. */
  private readonly classes = new Uint16Array(256);
  private readonly classCount: number;
  // The states are the needles' prefixes, shortest first, so that the children of each stand together.
  private readonly labels: number[] = [0];
  private readonly firstChildren: number[] = [];
  private readonly fallbacks: number[] = [0];
  /** For each of the first states and each class, the next state; -1 where a needle ends. */
  private readonly table: Int32Array;
  private readonly tabledStates: number;
  private readonly isEnd: boolean[] = [];

  /** Where case is ignored, the needles are in lower case. */
  constructor(needles: readonly Buffer[], ignoresCase: boolean) {
    const { classes, labels, firstChildren, fallbacks, isEnd } = this;
    let classCount = 1;
    for (const needle of needles) for (const byte of needle) classes[byte] ||= classCount++;
    if (ignoresCase) classes.copyWithin(0x41, 0x61, 0x7b);
    this.classCount = classCount;

    const sorted = needles.map((needle) => needle.toString('latin1')).sort();
    const [froms, tos, depths] = [[0], [sorted.length], [0]];
    for (let state = 0; state < labels.length; state++) {
      const depth = depths[state];
      firstChildren.push(labels.length);
      isEnd.push(sorted[froms[state]].length === depth);
      // A search stops at the first needle, so what goes on from one is never reached.
      for (let from = froms[state], to = from; !isEnd[state] && from < tos[state]; from = to) {
        const byte = sorted[from].charCodeAt(depth);
        while (to < tos[state] && sorted[to].charCodeAt(depth) === byte) to++;
        labels.push(classes[byte]);
        froms.push(from);
        tos.push(to);
        depths.push(depth + 1);
      }
    }
    firstChildren.push(labels.length);

    this.tabledStates = Math.min(labels.length, Math.floor(MOST_TABLE_CELLS / classCount));
    this.table = new Int32Array(this.tabledStates * classCount);
    for (let state = 0; state < labels.length; state++) {
      const row = state * classCount;
      const isTabled = state < this.tabledStates;
      if (isTabled && state > 0)
        this.table.copyWithin(row, fallbacks[state] * classCount, (fallbacks[state] + 1) * classCount);
      for (let child = firstChildren[state]; child < firstChildren[state + 1]; child++) {
        const fallback = state === 0 ? 0 : this.step(fallbacks[state], labels[child]);
        isEnd[child] ||= fallback < 0;
        fallbacks[child] = Math.max(0, fallback);
        if (isTabled) this.table[row + labels[child]] = isEnd[child] ? -1 : child;
      }
    }
  }

  isIn(bytes: Uint8Array, start: number, end: number): boolean {
    const { classes, table, classCount, tabledStates } = this;
    let state = 0;
    for (let index = start; index < end; index++) {
      const label = classes[bytes[index]];
      state = state < tabledStates ? table[state * classCount + label] : this.step(state, label);
      if (state < 0) return true;
    }
    return false;
  }

  private step(from: number, label: number): number {
    let state = from;
    for (; state >= this.tabledStates; state = this.fallbacks[state]) {
      for (let child = this.firstChildren[state]; child < this.firstChildren[state + 1]; child++) {
        if (this.labels[child] === label) return this.isEnd[child] ? -1 : child;
      }
    }
    return this.table[state * this.classCount + label];
  }
}
