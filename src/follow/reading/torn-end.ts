import { terminatorsOf } from '../../checkpoint/terminators.js';
import type { Codec } from '../../text/encoding/codec.js';
import type { TextFormat } from '../../text/layout/layout.js';

const LONGEST_CHARACTER_BYTES = 4;

/** How many of the last bytes may be the start of a character or a terminator. The first byte must begin a character. */
export function measureTornEnd(bytes: Buffer, format: TextFormat): number {
  const { codec } = format;
  const whole = withoutTornCharacter(bytes, codec);
  let torn = 0;
  for (const terminator of terminatorsOf(format))
    for (let length = codec.width; length < terminator.length; length += codec.width)
      if (whole.subarray(-length).equals(terminator.subarray(0, length))) torn = Math.max(torn, length);
  // A later byte of a character can look like the start of a terminator.
  const kept = torn === 0 ? whole : withoutTornCharacter(whole.subarray(0, -torn), codec);
  return bytes.length - kept.length;
}

function withoutTornCharacter(bytes: Buffer, codec: Codec): Buffer {
  const starts: Buffer[] = [];
  for (let end = bytes.length; end >= 0 && end > bytes.length - LONGEST_CHARACTER_BYTES; end--)
    if (end % codec.width === 0) starts.push(bytes.subarray(0, end));
  return (
    starts.find((start) => codec.toUtf8(start) !== undefined) ??
    // With invalid bytes further back, only the last character can tell.
    starts.find((start) => !codec.decode(start).endsWith('\ufffd')) ??
    bytes
  );
}
