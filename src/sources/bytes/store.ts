import type { HttpLocator } from './http-locator.js';

export interface FileLocator {
  kind: 'file';
  path: string;
  /** Descriptors belong to the process, so its threads can share one, and a rename in mid-run changes nothing. */
  fd?: number;
  /** This replaces `fd` if threads cannot share descriptors. Another thread uses it to open the same file again. */
  original?: { fd: number; identity: string };
}

/** Where the bytes of an input are. Plain data, so that it can go to another thread or machine. */
export type Locator = FileLocator | HttpLocator;

/** An open input of known size, any part of which can be read. */
export interface Store {
  readonly locator: Locator;
  readonly size: number;
  /** How many of its first bytes have been fetched already. */
  readonly heldBytes?: number;
  /** Gives exactly these bytes, or throws `ERR_INPUT_CHANGED`. */
  read(start: number, end: number): Promise<Buffer>;
  close(): Promise<void>;
}
