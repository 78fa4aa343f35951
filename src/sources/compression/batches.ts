import type { ByteQueue } from '../bytes/byte-queue.js';

/** A member in a batch has at most this many bytes, stored or decoded. A larger one goes to a streaming decoder. */
export const LARGEST_MEMBER = 16 * 1024 * 1024;
/** How long bytes at hand wait for a live stream to send more. */
const LINGER_MS = 2;
const MOST_CHUNKS = 1024;

/** A step of parsing, which yields whenever it needs another chunk. */
export type Reading<Result> = Generator<void, Result>;

/** A stretch of compressed data that decodes without the others: a BGZF block, or a zstd frame. */
export interface Member {
  end: number;
  /** The member decodes to at most this many bytes, if its headers are right. */
  decodedLength: number;
}

export interface MemberFormat {
  /** Measures the member at `start`, or gives `undefined` if no member starts there. */
  measure(ahead: Lookahead, start: number): Reading<Member | undefined>;
  /** Members share a batch up to this length, stored or decoded. */
  batchBytes: number;
  /** Whether a live stream may flush in mid-member, so that its records must not wait for the rest. */
  flushesWithin: boolean;
  /** Whether the decoder stops at the end of a member, unless its write ends there too. */
  stopsAtEnds?: boolean;
}

export interface Batch {
  /** Whole members, in the chunks in which they came. */
  parts: Buffer[];
  decodedLength: number;
}

interface Taken extends Member {
  /** The offset at which each member ends. */
  ends: number[];
}

/** The next chunks of an input, read as one run of bytes without being joined. */
export class Lookahead {
  readonly chunks: Buffer[] = [];
  length = 0;

  add(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.length += chunk.length;
  }

  *read(start: number, length: number): Reading<Buffer> {
    while (this.length < start + length) yield;
    const parts = this.slice(start, start + length);
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  /** Searches from the last chunk, since that is where the headers being read are. */
  slice(start: number, end: number): Buffer[] {
    const parts: Buffer[] = [];
    for (let index = this.chunks.length - 1, offset = this.length; offset > start; index--) {
      const chunk = this.chunks[index];
      offset -= chunk.length;
      if (offset < end) parts.push(chunk.subarray(Math.max(0, start - offset), end - offset));
    }
    return parts.reverse();
  }
}

/** Takes whole members from the start of the input. Without `waits`, it takes only those that have already arrived. */
export async function takeBatch(input: ByteQueue, format: MemberFormat, waits: boolean): Promise<Batch | undefined> {
  const ahead = new Lookahead();
  const taken: Taken = { end: 0, ends: [], decodedLength: 0 };
  for (const _ of addMembers(taken, ahead, format)) {
    if (ahead.chunks.length >= MOST_CHUNKS) break;
    const isPatient = waits && taken.end === 0 && !(format.flushesWithin && ahead.length > 0);
    if (!isPatient && !(await input.arrivesWithin(LINGER_MS))) break;
    // The queue throws the source's error again, to whoever reads on from the last whole member.
    const chunk = await input.next().catch(() => undefined);
    if (!chunk) break;
    ahead.add(chunk);
  }
  putBack(input, ahead.slice(taken.end, ahead.length));
  if (taken.end === 0) return undefined;
  const cuts = format.stopsAtEnds ? taken.ends : [taken.end];
  const parts = cuts.flatMap((end, index) => ahead.slice(cuts[index - 1] ?? 0, end));
  return { parts, decodedLength: taken.decodedLength };
}

export function putBack(input: ByteQueue, parts: Buffer[]): void {
  for (let index = parts.length - 1; index >= 0; index--) input.unread(parts[index]);
}

function* addMembers(taken: Taken, ahead: Lookahead, { measure, batchBytes }: MemberFormat): Reading<void> {
  while (Math.max(taken.end, taken.decodedLength) < batchBytes) {
    const member = yield* measure(ahead, taken.end);
    if (!member) return;
    const decodedLength = taken.decodedLength + member.decodedLength;
    if (Math.max(member.end, decodedLength) > (taken.decodedLength > 0 ? batchBytes : LARGEST_MEMBER)) return;
    while (ahead.length < member.end) yield;
    taken.end = member.end;
    taken.ends.push(member.end);
    taken.decodedLength = decodedLength;
  }
}
