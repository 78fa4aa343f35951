/** With a round trip of 50 ms, this is enough for 640 MiB a second. */
const MOST_BYTES = 32 * 1024 * 1024;
export const MOST_REQUESTS = 16;

/** Bounds what one run fetches ahead of need: the requests in flight, and the bytes asked for but not yet read. */
export class Budget {
  /** How many requests have succeeded. */
  finished = 0;
  private bytes = 0;
  private requests = 0;
  private allowedRequests = MOST_REQUESTS;

  /** `onRoom` is called whenever more might fit. */
  constructor(private readonly onRoom: () => void) {}

  hasRoom(bytes: number): boolean {
    return this.requests < this.allowedRequests && this.bytes + bytes <= MOST_BYTES;
  }

  /**
   * Counts the request until it settles, and its bytes until they are released. It does not check that there is room.
   */
  async spend<Result>(bytes: number, request: () => Promise<Result>): Promise<Result> {
    this.bytes += bytes;
    this.requests++;
    try {
      const result = await request();
      this.finished++;
      this.allowedRequests = Math.min(MOST_REQUESTS, this.allowedRequests + 1 / this.allowedRequests);
      return result;
    } finally {
      this.requests--;
      this.onRoom();
    }
  }

  release(bytes: number): void {
    this.bytes -= bytes;
    this.onRoom();
  }

  /** Halves the requests in flight, for a server that reports too many. Successes raise the limit again, as in TCP. */
  slowDown(): void {
    this.allowedRequests = Math.max(1, this.allowedRequests / 2);
  }
}
