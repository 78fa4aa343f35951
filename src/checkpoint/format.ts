import { Refusal } from '../errors/fault.js';
import type { OutputState } from '../sinks/sink.js';
import { sha256 } from '../sources/bytes/sha256.js';

/** docs/checkpoints.md describes this format. Every later release must open what it describes. */
const VERSION = 1;
const KIND = 'seamline-checkpoint';
export const START_AGAIN = 'Name another checkpoint, or delete this one to read everything again.';

/** A stretch of an input's bytes after decompression. */
export interface Digest {
  offset: number;
  length: number;
  sha256: string;
}

/** What an input is known by. */
export interface Fingerprint {
  /** Its first bytes, after any leading hole. */
  first: Digest;
  /** The bytes before the end of the range that holds the offset. */
  tail: Digest;
  /** Set where those end in a line without a terminator, or in a record that `recordEnd` has yet to end. */
  unterminated?: true | 'record';
}

export interface InputEntry extends Omit<Fingerprint, 'first'> {
  /** Relative to the checkpoint, or a URL without its query. */
  path: string;
  /** Where the file itself was last seen, if `path` leads to it through a link or has been rotated away from it. */
  location?: string;
  /** Past 2^53 this is rounded, and `exactInode` has its digits. Earlier releases wrote and read only this one. */
  inode?: number;
  exactInode?: string;
  birthMs?: number;
  mtimeMs?: number;
  /** A time at which it still had its name, by the file system's clock. */
  namedMs?: number;
  /** The stored name of `Fingerprint.first`. */
  head: Digest;
  /** The end of the last acknowledged record, and the lines before it. */
  offset: number;
  line: number;
  /** The stored size of a compressed input that has been delivered whole. */
  wholeSize?: number;
  /** Set for a URL that can be read only from its top, and takes more than one small request. */
  sequential?: true;
  /** The size, the ETag or date, and a hash of the first stored bytes, at which such a URL has been delivered whole. */
  wholeVersion?: string;
  /** A followed file that has been finished, and is remembered only so that a copy of it is not read. */
  retired?: true;
  /** When a run first failed to find it, or finished with it. */
  goneSince?: number;
  /** Set where the file was seen to hold more than was acknowledged. */
  unfinished?: true;
  /** Set where permissions hid its file, or a later generation, from a search. */
  obscured?: true;
  /** The size and change time at which it proved corrupt or binary. */
  skipped?: string;
}

export interface CheckpointState {
  /** The paths, globs and URLs that the run was given. */
  sources: string[];
  /** When a run first followed them. */
  followedSince?: number;
  /** How the run named the checkpoint's directory, if that was through a link. A stored `..` leads up from there. */
  directory?: string;
  inputs: InputEntry[];
  output?: OutputState & { path: string };
}

export function isUrl(path: string): boolean {
  return /^https?:\/\//.test(path);
}

export function digest(offset: number, bytes: Buffer): Digest {
  return { offset, length: bytes.length, sha256: sha256(bytes) };
}

export function isDigestOf({ sha256: expected }: Digest, bytes: Buffer): boolean {
  return sha256(bytes) === expected;
}

/** `inputs` is the JSON of each entry. */
export function stringifyCheckpoint({ output, ...others }: Omit<CheckpointState, 'inputs'>, inputs: string[]): string {
  const last = output ? `,"output":${JSON.stringify(output)}` : '';
  const body = `${JSON.stringify(others).slice(0, -1)},"inputs":[${inputs.join(',')}]${last}}`;
  return `{"format":"${KIND}","version":${VERSION},"sha256":"${sha256(body)}",${body.slice(1)}\n`;
}

/** Throws a `Refusal` for anything but a whole checkpoint that this release understands. */
export function parseCheckpoint(text: string): CheckpointState {
  const refuse = (reason: string, cause?: unknown): Refusal => new Refusal('ERR_CHECKPOINT', reason, cause);
  const damaged = `The checkpoint is damaged. Restore it from a backup, or delete it to read everything again.`;
  let parsed: { format?: unknown; version?: unknown; sha256?: unknown } | null;
  try {
    parsed = JSON.parse(text);
  } catch (thrown) {
    throw refuse(
      text.includes(KIND) || text.length < KIND.length * 2
        ? damaged
        : `This is not a seamline checkpoint. ${START_AGAIN}`,
      thrown,
    );
  }
  if (parsed?.format !== KIND) throw refuse(`This is not a seamline checkpoint. ${START_AGAIN}`);
  const { format: _, version, sha256: checksum, ...state } = parsed;
  if (typeof version === 'number' && version > VERSION) {
    throw refuse(
      `The checkpoint has format version ${version}, newer than the ${VERSION} that this release reads. Upgrade seamline.`,
    );
  }
  if (version !== VERSION || checksum !== sha256(JSON.stringify(state))) throw refuse(damaged);
  return state as CheckpointState;
}
