import type { Stats } from 'node:fs';
import { versionOf } from '../../checkpoint/file-identity.js';

/** How long after a file's last change a rotation may still be at work on it. */
export const ROTATION_MS = 5000;
/** A bad file that keeps changing is tried no more often than this. */
const RETRY_MS = 1000;

/** Decides when a file that could not be read counts as bad, and when it is tried again. Times are `Date.now()`. */
export class FileFailure {
  /** The version at which reading failed. */
  private version: string | undefined;
  private firstDeniedAt: number | undefined;
  private changedAt = 0;
  private graceEndsAt = 0;
  private skippedAt: number | undefined;

  /** Whether the file was given up, so that its successors need not wait for it. */
  get isSkipped(): boolean {
    return this.skippedAt !== undefined;
  }

  /** Whether it is permissions that keep it from being read. */
  get isDenied(): boolean {
    return this.firstDeniedAt !== undefined;
  }

  /** How long until the file is worth another try. */
  delayMs(stats: Stats): number {
    const isUnchanged = versionOf(stats) === this.version;
    if (this.skippedAt === undefined) return isUnchanged ? Math.max(0, this.graceEndsAt - Date.now()) : 0;
    return isUnchanged ? Number.POSITIVE_INFINITY : Math.max(0, this.skippedAt + RETRY_MS - Date.now());
  }

  /**
   * Returns whether the file is bad. It is not while a rotation may yet set its mode, or while a compressor may still
   * be writing it.
   */
  note(stats: Stats, cause: 'denied' | 'cut off' | 'other'): boolean {
    const now = Date.now();
    if (versionOf(stats) !== this.version) this.changedAt = Math.min(now, stats.ctimeMs);
    this.version = versionOf(stats);
    // The grace runs from the first denial, since a file can be written for ever and never become readable.
    if (cause === 'denied') this.firstDeniedAt ??= this.changedAt;
    const since = { denied: this.firstDeniedAt, 'cut off': this.changedAt, other: undefined }[cause];
    this.graceEndsAt = since === undefined ? now : since + ROTATION_MS;
    this.skippedAt = now < this.graceEndsAt ? undefined : now;
    return this.isSkipped;
  }

  /** Delays the first read of a file that is known to be cut off, since it may be a copy that is still being written. */
  postpone(stats: Stats): void {
    if (versionOf(stats) === this.version) return;
    this.note(stats, 'cut off');
    this.skippedAt = undefined;
  }

  clear(): void {
    this.version = this.firstDeniedAt = this.skippedAt = undefined;
  }
}
