import { setMaxListeners } from 'node:events';
import { ignore } from '../../chain/pending.js';
import { DETECTED_BYTES } from '../../detection/detect-layout.js';
import type { FoundUrl } from '../listing/list-inputs.js';
import { Budget, MOST_REQUESTS } from './budget.js';
import type { Fetching } from './http-store.js';
import { type OpenedUrl, openUrl } from './open-url.js';
import { countSockets } from './send.js';

const KIB = 1024;
const PART_BYTES = { least: 16 * KIB, most: 2048 * KIB };
/** The first request asks for at least as many bytes as detection looks at. */
const FIRST_BYTES = { least: DETECTED_BYTES + 4, most: 256 * KIB };

export interface FetchSettings {
  headers: Record<string, string>;
  requestTimeoutMs: number | undefined;
  /** If the caller asks for small ranges, the requests are just as small. */
  chunkSize?: number;
}

/** A URL that the run will come to. */
export interface ExpectedUrl {
  found: FoundUrl;
  /** Whether it will be read from its first byte to its last. */
  isReadWhole: boolean;
  /** Whether other machines may fetch what follows its first bytes. */
  isSharedOut?: boolean;
}

interface Turn extends ExpectedUrl {
  closing?: AbortController;
  opening?: Promise<OpenedUrl>;
  opened?: OpenedUrl;
}

/**
 * Does all the fetching of one run on the calling thread, so that the caller's HTTP agent applies. Bytes get room in
 * the budget in the order in which they will be read: first the rest of the present object, and then the next objects.
 */
export class Fetcher {
  private readonly fetching: Fetching;
  private readonly closing = new AbortController();
  private readonly unclosed = new Set<AbortController>();
  private turns: Turn[] = [];
  /** The index of the first turn that is still to come. */
  private next = 0;
  private present: Turn | undefined;
  private mostAhead = 0;
  private mayStopEarly = false;

  constructor(
    private readonly settings: FetchSettings,
    private readonly signal: AbortSignal,
  ) {
    setMaxListeners(0, this.closing.signal);
    this.fetching = {
      budget: new Budget(() => this.fill()),
      readers: new Set(),
      partBytes: this.fit(PART_BYTES),
      signal: this.closing.signal,
    };
    signal.addEventListener('abort', this.close);
  }

  /** Names the URLs that will be opened, in their order. */
  async expect(urls: readonly ExpectedUrl[], mayStopEarly: boolean): Promise<void> {
    this.turns = urls.map((url) => ({ ...url }));
    this.mayStopEarly = mayStopEarly;
    this.mostAhead = (await this.countOpenable(urls.map(({ found }) => found))) - 1;
  }

  /** Counts how many URLs may be open at once. An open one may keep its socket, so there must be a socket for each. */
  async countOpenable(urls: readonly FoundUrl[]): Promise<number> {
    const oneOfEachScheme = new Map(urls.map(({ name }) => [name.startsWith('https:'), name]));
    const sockets = await Promise.all(Array.from(oneOfEachScheme.values(), (name) => countSockets(new URL(name))));
    return Math.min(MOST_REQUESTS, ...sockets);
  }

  /**
   * Opens an object, which `signal` closes. If it was opened ahead of its turn and that failed, the error is thrown
   * now.
   */
  async open(found: FoundUrl, signal: AbortSignal): Promise<OpenedUrl> {
    signal.throwIfAborted();
    const expected = this.turns[this.next]?.found === found ? this.turns[this.next] : undefined;
    // The list must not keep the bytes of every object that has had its turn.
    if (expected) this.turns[this.next++] = { found, isReadWhole: false };
    const turn = expected ?? { found, isReadWhole: false };
    this.present = turn;
    if (turn.opened?.isStale()) {
      turn.closing?.abort();
      Object.assign(turn, { opening: undefined, opened: undefined });
      this.fetching.budget.release(this.firstLength(turn));
    }
    const opening = turn.opening ?? this.begin(turn);
    signal.addEventListener('abort', () => turn.closing?.abort());
    this.fetching.budget.release(this.firstLength(turn));
    return opening;
  }

  readonly close = async (): Promise<void> => {
    this.signal.removeEventListener('abort', this.close);
    this.closing.abort();
    for (const closing of this.unclosed) closing.abort();
  };

  private fill(): void {
    if (this.closing.signal.aborted) return;
    // A later object gets only its first bytes until everything before it has been requested.
    let isClear = true;
    for (const reader of this.fetching.readers) isClear = reader.fill() && isClear;
    isClear &&= this.present?.opened?.fill() ?? false;
    const ahead = this.mayStopEarly ? Math.min(this.mostAhead, this.next - 1) : this.mostAhead;
    for (const turn of this.turns.slice(this.next, this.next + Math.max(0, ahead))) {
      if (!turn.opening && !this.fetching.budget.hasRoom(this.firstLength(turn))) return;
      if (!turn.opening) this.begin(turn);
      isClear &&= turn.opened?.fill() ?? false;
    }
  }

  private begin(turn: Turn): Promise<OpenedUrl> {
    const { headers, requestTimeoutMs } = this.settings;
    const { url, name } = turn.found;
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);
    this.unclosed.add(closing);
    closing.signal.addEventListener('abort', () => this.unclosed.delete(closing));
    const first = { length: this.firstLength(turn), isReadWhole: turn.isReadWhole, isSharedOut: turn.isSharedOut };
    turn.closing = closing;
    turn.opening = this.fetching.budget.spend(first.length, async () => {
      const locator = { kind: 'http', url, name, headers, requestTimeoutMs } as const;
      turn.opened = await openUrl(locator, first, this.fetching, closing.signal);
      return turn.opened;
    });
    turn.opening.catch(ignore);
    return turn.opening;
  }

  private firstLength({ isReadWhole }: Turn): number {
    return isReadWhole ? this.fit(FIRST_BYTES) : FIRST_BYTES.least;
  }

  private fit({ least, most }: { least: number; most: number }): number {
    return Math.max(least, Math.min(most, this.settings.chunkSize ?? most));
  }
}
