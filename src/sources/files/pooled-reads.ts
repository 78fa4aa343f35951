import { RESIDENT_BYTES } from '../../text/kernel/kernel.js';
import { kernel } from '../../text/kernel/load-kernel.js';

/** The bytes before each chunk that its consumer may write to. */
export const HEADROOM = 64 * 1024;
export const LARGEST_POOLED_READ = RESIDENT_BYTES - HEADROOM;
export const USUAL_POOLED_READ = 1024 * 1024;
const MOST_IDLE_BUFFERS = 12;

let idle: Buffer[] | undefined;

/** Buffers are reused, since fresh ones cost more than scanning them. */
export function borrow(): Buffer {
  idle ??= [...kernel().residentBuffers];
  return idle.pop() ?? Buffer.allocUnsafeSlow(RESIDENT_BYTES);
}

/** The kernel's own buffers are lent first, as it scans those in place. */
export function giveBack(buffer: Buffer): void {
  if (kernel().residentBuffers.includes(buffer)) idle?.push(buffer);
  else if (idle && idle.length < MOST_IDLE_BUFFERS) idle.unshift(buffer);
}
