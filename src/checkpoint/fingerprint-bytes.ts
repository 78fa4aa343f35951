/** How many bytes, at the start of an input and before a position in it, a checkpoint knows the input by. */
export const FINGERPRINT_BYTES = 1024;

/** A copy of the last bytes of two buffers joined. */
export function lastBytes(earlier: Buffer, later: Buffer, length: number): Buffer {
  const missing = length - later.length;
  return Buffer.concat(missing > 0 ? [earlier.subarray(-missing), later] : [later.subarray(-length)]);
}
