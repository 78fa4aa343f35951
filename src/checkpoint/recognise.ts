import { Refusal } from '../errors/fault.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { isFileError } from '../sources/listing/bad-files.js';
import type { Found } from '../sources/listing/list-inputs.js';
import { type Bytes, type OpenOptions, openBytes } from '../sources/open-input.js';
import type { Bookmark } from './bookmark.js';
import { FINGERPRINT_BYTES } from './fingerprint-bytes.js';
import { type FirstBytes, findFirstBytes, type ReadForward } from './first-bytes.js';
import { type Digest, isDigestOf, START_AGAIN } from './format.js';

type Stretch = Pick<Digest, 'offset' | 'length'>;

const EMPTY = Buffer.alloc(0);

export function noLongerMatches(file: string | undefined, { reached: { offset } }: Bookmark): SeamlineError {
  const reason = `The input no longer matches its checkpoint: it was replaced, rewritten or cut short. ${START_AGAIN} For a log that rotates, use follow.`;
  return new SeamlineError('ERR_INPUT_CHANGED', reason, { file, offset });
}

/** Tells whether an input holds the content that a bookmark was made in. It reads each input's first bytes once. */
export class Recogniser {
  private readonly starts = new Map<Found, Promise<FirstBytes>>();
  private readonly failures = new Map<Found, unknown>();

  constructor(private readonly options: OpenOptions) {}

  /** A caller that has the input open already passes `read`, which saves opening it again. */
  async holds(
    input: Found,
    bookmark: Bookmark,
    read: ReadForward = (offset, length) => this.read(input, { offset, length }),
  ): Promise<boolean> {
    const { first, tail } = bookmark.reached;
    const has = async (digest: Digest): Promise<boolean> =>
      isDigestOf(digest, await read(digest.offset, digest.length));
    return (await has(first)) && (bookmark.isSpent(input) || has(tail));
  }

  async startsWith(input: Found, first: Digest): Promise<boolean> {
    return isDigestOf(first, await this.read(input, first));
  }

  /** Whether an input has at least `length` bytes. */
  async reaches(input: Found, length: number): Promise<boolean> {
    return length === 0 || (await this.read(input, { offset: length - 1, length: 1 })).length > 0;
  }

  /** Gives no bytes where the input is empty, unreadable or gone. */
  firstBytesOf(input: Found): Promise<FirstBytes> {
    const start = this.starts.get(input) ?? this.use(input, findFirstBytes, { offset: 0, bytes: EMPTY });
    this.starts.set(input, start);
    return start;
  }

  /** Gives fewer bytes where the input is shorter, and none where it is unreadable or gone. */
  async read(input: Found, { offset, length }: Stretch): Promise<Buffer> {
    if (length === 0) return EMPTY;
    if (offset + length <= FINGERPRINT_BYTES) {
      const start = await this.firstBytesOf(input);
      if (start.offset === 0) return start.bytes.subarray(offset, offset + length);
    }
    return this.use(input, async (read) => Buffer.from(await read(offset, length)), EMPTY);
  }

  /** What kept a read of the input from its bytes, if anything did. */
  failureOf(input: Found): unknown {
    return this.failures.get(input);
  }

  /** Opens the input for some work. The result is `none` where the input is unreadable or gone. */
  async use<Result>(
    input: Found,
    work: (read: ReadForward, bytes: Bytes) => Promise<Result>,
    none: Result,
  ): Promise<Result> {
    let bytes: Bytes | undefined;
    try {
      bytes = await openBytes(input, this.options);
      return await work(
        readForward(bytes, (thrown) => this.failures.set(input, thrown)),
        bytes,
      );
    } catch (thrown) {
      this.options.signal.throwIfAborted();
      const isOfInput = thrown instanceof Refusal || thrown instanceof SeamlineError || isFileError(thrown);
      if (!isOfInput && input.kind !== 'url') throw thrown;
      this.failures.set(input, thrown);
      return none;
    } finally {
      await bytes?.close();
    }
  }
}

export function readForward({ store, queue }: Bytes, onFailure?: (thrown: unknown) => void): ReadForward {
  if (store) return (offset, length) => store.read(Math.min(offset, store.size), Math.min(offset + length, store.size));
  let passed = 0;
  return async (offset, length) => {
    await queue.skip(offset - passed);
    passed = offset;
    const bytes = (await queue.peek(length)).subarray(0, length);
    // A queue throws its error only once it has been emptied.
    if (bytes.length < length && queue.hasFailed) await queue.skip(Number.POSITIVE_INFINITY).catch(onFailure);
    return bytes;
  };
}
