import type { Bookmark } from '../../checkpoint/bookmark.js';
import type { Cutter } from '../../cutting/cutter.js';
import type { OpenInput, Task } from '../../cutting/task.js';
import type { Detection } from '../../detection/detect-layout.js';
import type { BadFiles } from '../../sources/listing/bad-files.js';
import type { Bytes, OpenOptions } from '../../sources/open-input.js';
import type { Position } from '../../text/framing/position.js';

/** The `follow` option, with its defaults filled in. */
export interface FollowSettings {
  from: 'start' | 'end' | { lastLines: number };
  pollMs: number;
  idleFlushMs: number;
  lastLineMs: number;
  stopAtEnd: boolean;
}

/** How the run makes ranges of what a follower reads. */
export interface FollowCutting {
  /** Set where the caller chose it. */
  chunkSize: number | undefined;
  /** `preceding` is the bytes just before `origin`. */
  cutPlain(input: OpenInput, detection: Detection, origin: Position, preceding: Buffer): Cutter;
  cutCompressed(
    name: string,
    bytes: Bytes & { store?: undefined },
    detection: Detection,
    bookmark: Bookmark,
    chunkSize: number,
  ): AsyncGenerator<Task>;
}

/** What following needs of the run around it. */
export interface FollowContext {
  settings: FollowSettings;
  opening: OpenOptions;
  cutting: FollowCutting;
  badFiles: BadFiles;
  warn(message: string): void;
  /** Whether a path is one that the run itself writes. */
  isOwn(path: string): boolean;
}
