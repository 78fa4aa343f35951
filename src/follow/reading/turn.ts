import type { Task } from '../../cutting/task.js';

/** One log's turn at being read. Its ranges are all made before any is handed on, so no file is ever left mid-read. */
export interface Turn {
  /** About how much may be read. */
  readonly bytes: number;
  readonly tasks: Task[];
}

const KIB = 1024;
const FEWEST_BYTES = 16 * KIB;
const MOST_BYTES = 1024 * KIB;
/** Turns are kept short, since several are under way at once and a new line of another log waits for them all. */
const LONGEST_TURN_MS = 50;
const GROWTH = 1.25;
const MOST_RANGES = 64;

/** Sizes turns by how fast the sink takes them: large enough to be cheap, and small enough to be soon over. */
export class TurnSize {
  private bytes = 32 * KIB;

  /** A turn has room for at least one range of a `chunkSize` that the caller chose. */
  constructor(private readonly chunkSize: number | undefined) {}

  createTurn(): Turn {
    const { bytes, chunkSize } = this;
    return { bytes: chunkSize ? Math.min(Math.max(bytes, chunkSize), chunkSize * MOST_RANGES) : bytes, tasks: [] };
  }

  noteTaken({ tasks, bytes }: Turn, elapsedMs: number): void {
    const taken = tasks.reduce((sum, { range }) => sum + range.end - range.start, 0);
    if (elapsedMs > LONGEST_TURN_MS) this.bytes = Math.max(FEWEST_BYTES, Math.floor(this.bytes / 2));
    else if (taken > bytes / 2) this.bytes = Math.min(MOST_BYTES, Math.floor(this.bytes * GROWTH));
  }
}
