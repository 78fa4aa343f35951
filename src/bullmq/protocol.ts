import { invalidOption } from '../errors/expect.js';
import type { Order, PortableHead } from '../pipeline/ranges/lane.js';
import type { PortableError } from '../pipeline/ranges/portable-error.js';

/** Raised whenever a caller and a worker of different releases could misread each other. */
export const PROTOCOL = 4;
/** The most that a job or a reply holds in one piece; more goes through the spool. */
export const INLINE_BYTES = 32 * 1024;
/** How long the keys of a run outlive a caller that was killed. */
export const RUN_TTL_SECONDS = 90;

/** Serialized data, which is either inline as base64 or in a file of the run's spool directory. */
export type Payload = { inline: string; file?: undefined } | { file: string; inline?: undefined };

/** The data of one BullMQ job. */
export interface Ticket {
  protocol: number;
  run: string;
  range: number;
  /** Whether the caller has a spool. If not, it could neither read nor remove what a worker put there. */
  hasSpool: boolean;
  /** A `RemoteHead`. */
  program: Payload;
  /** A `RemoteOrder`. Absent where that waits under the run's `orders` key. */
  order?: Payload;
}

/** In its import steps, `url` is a path relative to the jobs directory. */
export interface RemoteHead extends PortableHead {
  /** The hash that each module must have, by its relative path. */
  modules: Record<string, string>;
}

export interface RemoteOrder extends Order {
  /** For a file, a hash of the range's first and last bytes, by which a worker knows that it sees the same file. */
  sample?: string;
  /** For bytes that the caller fetched in a worker's place, the origins that the worker must be allowed to read. */
  origins?: string[];
}

/** What a worker says of one range. A range that ran twice has two, and the first counts. */
export interface Reply {
  range: number;
  lineCount?: number;
  /** The packets. */
  output?: Payload;
  error?: PortableError;
}

/** Seamline's own keys, beside BullMQ's. The braces keep those of a run in one slot of a Redis cluster. */
export const keys = {
  /** Exists while the run wants its results. */
  run: (run: string): string => `seamline:{${run}}`,
  replies: (run: string): string => `seamline:{${run}}:replies`,
  /** Without a spool, this holds the orders that carry bytes of an HTTP object. In a job they would cost far more. */
  orders: (run: string): string => `seamline:{${run}}:orders`,
  /** Exists while the queue has a worker. */
  workers: (queue: string): string => `seamline:${queue}:workers`,
};

export function expectQueueName(name: string, value: unknown): void {
  if (typeof value !== 'string' || !/^[^:\s]+$/.test(value))
    throw invalidOption(name, value, 'a name without colons or spaces');
}

/** Checked before ioredis sees it, whose error for a malformed URL carries the password. */
export function isRedisUrl(text: string): boolean {
  return /^rediss?:\/\//.test(text) && URL.canParse(text);
}
