// Reads, decoders and orders for workers all use memory that is leased from one pool on each thread, since the first
// touch of a page costs more than scanning it. A lease that nobody ends is merely collected.
import { readEnvironment } from '../../host/permissions.js';
import { kernel } from '../../kernel/load-kernel.js';

/** The pool has buffers of these two sizes. */
export const USUAL_LEASE = 1024 * 1024;
export const LARGEST_LEASE = 2.5 * 1024 * 1024;
const MOST_IDLE_BUFFERS = 12;

/** The tests set this, so that code which reads a buffer after its return gets wrong bytes every time. */
const POISONS = readEnvironment('SEAMLINE_POISON_BUFFERS') === '1';
const POISON = 0xdb;

const idleBySize = new Map<number, Buffer[]>([
  [USUAL_LEASE, []],
  [LARGEST_LEASE, []],
]);
let idleInKernel: Buffer[] | undefined;
const leases = new WeakMap<ArrayBufferLike, Lease>();

/** The use of one buffer, which returns to the pool once the lease has ended and nobody holds it. */
export class Lease {
  readonly bytes: Buffer;
  private holds = 0;
  private hasEnded = false;

  /** Leases `length` bytes, which may be at most `LARGEST_LEASE`. */
  static take(length: number): Lease {
    const size = length <= USUAL_LEASE ? USUAL_LEASE : LARGEST_LEASE;
    const idle = idleBySize.get(size);
    const lease = new Lease(idle?.pop() ?? Buffer.allocUnsafeSlow(size), length, idle);
    leases.set(lease.bytes.buffer, lease);
    return lease;
  }

  /** Prefers the kernel's own memory, which it scans without a copy. `Lease.of` does not find such a lease. */
  static takeInKernel(length: number): Lease {
    idleInKernel ??= [...kernel().residentBuffers];
    const buffer = idleInKernel.pop();
    return buffer ? new Lease(buffer, length, idleInKernel) : Lease.take(length);
  }

  /** Takes up a lease again whose memory was transferred to a worker and has come back. */
  static resume(memory: ArrayBuffer): Lease {
    return new Lease(Buffer.from(memory), memory.byteLength, idleBySize.get(memory.byteLength));
  }

  /** Finds the lease in whose memory a chunk lies, if there is one. */
  static of(chunk: Buffer): Lease | undefined {
    return leases.get(chunk.buffer);
  }

  private constructor(
    private readonly buffer: Buffer,
    length: number,
    private readonly idle: Buffer[] | undefined,
  ) {
    this.bytes = buffer.subarray(0, length);
  }

  /** Keeps the bytes as they are, even after the lease has ended, until the result is called. */
  hold(): () => void {
    let isHeld = true;
    this.holds++;
    return () => {
      if (isHeld && --this.holds === 0 && this.hasEnded) this.giveBack();
      isHeld = false;
    };
  }

  end(): void {
    if (!this.hasEnded && this.holds === 0) this.giveBack();
    this.hasEnded = true;
  }

  private giveBack(): void {
    leases.delete(this.buffer.buffer);
    if (POISONS) this.bytes.fill(POISON);
    if (this.idle && this.idle.length < MOST_IDLE_BUFFERS) this.idle.push(this.buffer);
  }
}

/**
 * Ends the leases behind the last reader of a stream. The stream may put several chunks in one lease, but once it has
 * gone on to the next lease, it must put no more in the one before.
 */
export class ChunkTrail {
  private current: Lease | undefined;

  /** Declares that no earlier chunk will be read again, unless it is held. Pass `undefined` at the stream's end. */
  moveTo(chunk: Buffer | undefined): void {
    const { current } = this;
    this.current = chunk && (Lease.of(chunk) ?? current);
    if (current !== this.current) current?.end();
  }
}
