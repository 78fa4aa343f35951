import type { Obstacle } from '../../host/obstacle.js';
import type { Packets } from '../ranges/lane.js';
import type { PortableError } from '../ranges/portable-error.js';

/** A head and a task travel serialized, which copies only the bytes in view and keeps Buffers Buffers. */
export type ToWorker =
  | { kind: 'head'; headId: number; release: string; portableHead: Uint8Array }
  | { kind: 'range'; id: number; order: Uint8Array }
  /** The calling thread has taken so many bytes of the range's output. */
  | { kind: 'credit'; id: number; bytes: number }
  | { kind: 'cancel'; id: number };

export type FromWorker =
  /** The head has been loaded, or has failed to; each of its ranges then says so. */
  | { kind: 'ready'; headId: number; obstacle?: Obstacle }
  | { kind: 'packets'; id: number; packets: Packets }
  /** `leased` is the memory of the order, which goes back to the calling thread's pool. */
  | { kind: 'done'; id: number; lineCount?: number; error?: PortableError; leased?: ArrayBuffer };

declare const SEAMLINE_RELEASE: string;

/** The build fills it in. A worker's file that was bundled apart may be left over from another release. */
export const release = (): string => SEAMLINE_RELEASE;

/** How much output a range may send before any has been taken. */
export const CREDIT_BYTES = 1024 * 1024;

const WORTH_TRANSFERRING = 16 * 1024;

/**
 * The memory of packets, which can change threads without a copy. Small ones are copied: the first
 * transfer makes V8 check every later access to a typed array on that thread.
 */
export function transferable(parts: readonly Uint8Array[]): ArrayBuffer[] {
  return parts.filter((part) => part.length >= WORTH_TRANSFERRING).map((part) => part.buffer as ArrayBuffer);
}
