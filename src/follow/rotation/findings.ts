import type { Bookmark } from '../../checkpoint/bookmark.js';
import type { FingerprintIndex } from '../../checkpoint/fingerprint-index.js';
import type { FirstBytes } from '../../checkpoint/first-bytes.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import type { DirectoryListings } from '../disk/directory-listings.js';
import type { FollowedPaths } from '../logs/followed-paths.js';
import type { LogTable } from '../logs/log-table.js';
import type { FollowContext } from '../reading/context.js';

/** What a search can consult. A search changes nothing in it, except to mark a file as lost. */
export interface SearchContext extends FollowContext {
  table: LogTable;
  paths: FollowedPaths;
  listings: DirectoryListings;
  /** An index of every content that was known before these searches. */
  getIndex(): FingerprintIndex;
  /**
   * Since when these inputs have been followed, so that a name without a log has had nothing read. Absent while a first
   * run starts.
   */
  unseenAt: number | undefined;
  /** Queues a search for another log that turns out to have changed. */
  requestSearch(path: string): void;
}

/** What a file turned out to hold. */
export type Verdict =
  /** A content that has a bookmark. `shortened` is set for a copy that lacks the last of what had been read. */
  | { kind: 'known'; bookmark: Bookmark; shortened?: { first: FirstBytes; tail: Buffer } }
  | { kind: 'new'; first: FirstBytes; isCutOff: boolean; warning?: string }
  /** Nothing new: it is a second name of a file, or a copy. It is passed over for as long as it stays as it is. */
  | { kind: 'duplicate' }
  /** It may be a copy whose original has yet to go, so it is judged again later. */
  | { kind: 'undecided' };

/** The outcome of one search. Every file's name is an absolute path. */
export interface Findings {
  path: string;
  /** Where `path` leads, if it or one of its directories is a link. */
  target: string | undefined;
  verdicts: Map<FoundFile, Verdict>;
  /** The files that have had the name since it was last seen, oldest first, up to the one that has it now. */
  succession: FoundFile[];
  /** Contents that no verdict names, with or without a handle on their files. */
  missing: Bookmark[];
  /** Files that were left unread, since they may or may not be generations. */
  doubtful: string[];
  /** Names that were taken to be unfollowed. They may be newer than the last scan, so a new scan has to confirm that. */
  strayNames?: string[];
  /** Set where permissions hid a file that may be one of the log's, so that this search must be made again. */
  isObscured?: boolean;
  /** A time before the search, by the file system's clock. */
  startedAt?: number;
  /** Set where the name is beyond this run's inputs, or out of its reach. */
  isDormant?: boolean;
}
