import { isUtf8 } from 'node:buffer';

const SAMPLE_BYTES = 8192;
/** Text has uses for a few control characters, such as a separator, or the NULs that a crash leaves. */
const MOST_KINDS_OF_CONTROL = 3;
const ESCAPE = 0x1b;

/** Whether bytes that are to be read as UTF-8 are binary data of no known format. */
export function looksBinary(firstBytes: Buffer): boolean {
  const sample = firstBytes.subarray(0, SAMPLE_BYTES);
  const controls = new Set(sample.filter((byte) => byte < 0x07 || (byte > 0x0d && byte < 0x20 && byte !== ESCAPE)));
  // The sample may end inside a character.
  return (
    controls.size > MOST_KINDS_OF_CONTROL &&
    ![0, 1, 2, 3].some((cut) => isUtf8(sample.subarray(0, sample.length - cut)))
  );
}
