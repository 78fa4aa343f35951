/** What `OpenFiles` needs to know of a file to decide whether to close it. */
export interface Closable {
  /** What its handle is worth: the lowest is closed first, and one of infinite worth never. */
  readonly worth: number;
  readonly needsHandle: boolean;
  readonly isInflating: boolean;
  readonly needsReading: boolean;
  open(): Promise<unknown>;
  close(): Promise<void>;
}

const MOST_OPEN = 128;
const OPENED_AT_ONCE = 32;
/** A file that is being inflated holds some megabytes between its turns. */
const MOST_INFLATING = 4;

/** Keeps open the files that would be missed most if their names went, up to a limit. */
export class OpenFiles {
  /** The open files, the least recently used first. */
  private readonly files = new Set<Closable>();

  get isFull(): boolean {
    return this.files.size >= MOST_OPEN;
  }

  get canInflateAnother(): boolean {
    return [...this.files].filter((file) => file.isInflating).length < MOST_INFLATING;
  }

  noteUsed(file: Closable): void {
    this.files.delete(file);
    this.files.add(file);
  }

  noteClosed(file: Closable): void {
    this.files.delete(file);
  }

  /**
   * Opens files now, in case they are removed before their turn. One that fails to open fails again in its turn, which
   * reports it.
   */
  async openEarly(files: Closable[]): Promise<void> {
    for (let first = 0; first < files.length; first += OPENED_AT_ONCE) {
      await this.closeSurplus();
      // It would gain nothing to close one file with unread lines for another.
      if (this.isFull && [...this.files].every((file) => file.needsReading)) return;
      await Promise.allSettled(files.slice(first, first + OPENED_AT_ONCE).map((file) => file.open()));
    }
    await this.closeSurplus();
  }

  /** Closes the files that are not to stay open. No handle may be in use during the call. */
  async closeSurplus(): Promise<void> {
    // Windows lets no rename replace a file that is open, so a handle there could make the next rotation fail.
    if (process.platform === 'win32') await this.close([...this.files].filter((file) => !file.needsHandle));
    const surplus = this.files.size - MOST_OPEN;
    if (surplus <= 0) return;
    const closable = [...this.files].filter((file) => Number.isFinite(file.worth)).sort((a, b) => a.worth - b.worth);
    await this.close(closable.slice(0, surplus));
  }

  closeAll(): Promise<void> {
    return this.close([...this.files]);
  }

  private async close(files: Closable[]): Promise<void> {
    await Promise.all(files.map((file) => file.close()));
  }
}
