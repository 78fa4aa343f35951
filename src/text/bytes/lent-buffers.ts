// An input with one reader passes through memory that is used again, since the first touch of a page costs more than
// scanning it. Whatever is not given back is merely collected.

export const LENT_BYTES = 1024 * 1024;
const MOST_IDLE_BUFFERS = 12;

interface Loan {
  buffer: Buffer;
  /** Whether its stream has gone on to other memory. */
  isPassed: boolean;
  holds: number;
}

const loans = new WeakMap<ArrayBufferLike, Loan>();
const idle: Buffer[] = [];

/** Memory for the next chunks of a stream. Once a chunk lies in the next loan, no later one may lie in it. */
export function lendBuffer(): Buffer {
  const buffer = idle.pop() ?? Buffer.allocUnsafeSlow(LENT_BYTES);
  loans.set(buffer.buffer, { buffer, isPassed: false, holds: 0 });
  return buffer;
}

/** Keeps a chunk as it is after its stream has gone on, until the result is called. Only a lent one needs that. */
export function holdChunk(chunk: Buffer): (() => void) | undefined {
  let loan = loans.get(chunk.buffer);
  if (!loan) return undefined;
  loan.holds++;
  return () => {
    if (!loan) return;
    loan.holds--;
    settle(loan);
    loan = undefined;
  };
}

/** Gives back lent memory in which no chunk lies. */
export function giveBackUnused(buffer: Buffer): void {
  const loan = loans.get(buffer.buffer);
  if (loan) pass(loan);
}

/** For the last reader of a stream's chunks: gives back the memory behind it. */
export class ChunkTrail {
  private current: Loan | undefined;

  /** Nothing reads an earlier chunk again, unless it holds it. Without a chunk, the stream has ended. */
  moveTo(chunk: Buffer | undefined): void {
    const { current } = this;
    this.current = chunk && (loans.get(chunk.buffer) ?? current);
    if (current && current !== this.current) pass(current);
  }
}

function pass(loan: Loan): void {
  loan.isPassed = true;
  settle(loan);
}

function settle(loan: Loan): void {
  const { buffer, isPassed, holds } = loan;
  if (!isPassed || holds > 0 || loans.get(buffer.buffer) !== loan) return;
  loans.delete(buffer.buffer);
  if (idle.length < MOST_IDLE_BUFFERS) idle.push(buffer);
}
