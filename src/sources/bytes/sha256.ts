import { createHash } from 'node:crypto';

/** Checkpoints store these, so the form must not change. */
export function sha256(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex');
}
