import { SeamlineError } from '../errors/seamline-error.js';
import type { Position } from '../text/framing/position.js';
import type { TextFormat } from '../text/layout/layout.js';
import type { ReadForward } from './first-bytes.js';
import type { Fingerprint } from './format.js';
import { endsInsideLine, leadingTerminator, terminatorsOf } from './terminators.js';

interface Bookmarked {
  readonly reached: Position & Fingerprint;
}

/**
 * Where a follower goes on. After a line that was delivered without its terminator, that is unknown until more has
 * come.
 */
export async function resumeFollowed(
  bookmark: Bookmarked,
  format: TextFormat,
  peek: ReadForward,
): Promise<Position | undefined> {
  const { offset, line } = bookmark.reached;
  const { terminatorLength } = format.framing;
  const length = Math.min(offset, terminatorLength);
  const isInsideLine = endsInsideLine((await peek(offset - length, length)).subarray(0, length), format);
  const position = await resumeUnfollowed(bookmark, format, peek);
  if (!isInsideLine || position.offset > offset) return position;
  const following = (await peek(offset, terminatorLength)).subarray(0, terminatorLength);
  const terminator = leadingTerminator(following, format);
  if (terminator) return { offset: offset + terminator.length, line };
  const mayBecomeOne = terminatorsOf(format).some((end) => end.subarray(0, following.length).equals(following));
  return mayBecomeOne ? undefined : { offset, line: line - 1 };
}

/** A last line that a run without `follow` delivered without its terminator may have gained that, but nothing else. */
export async function resumeUnfollowed(bookmark: Bookmarked, format: TextFormat, peek: ReadForward): Promise<Position> {
  const { offset, line, tail, unterminated } = bookmark.reached;
  if (!unterminated || offset < tail.offset + tail.length) return { offset, line };
  const following = await peek(offset, format.framing.terminatorLength);
  if (following.length === 0) return { offset, line };
  const terminator = unterminated === true && leadingTerminator(following, format);
  if (terminator) return { offset: offset + terminator.length, line };
  const unit = unterminated === true ? 'line' : 'record';
  const reason =
    `The last ${unit} was delivered before it was whole, and has since grown. To read a file that is still being written, ` +
    `use follow: { stopAtEnd: true }, which holds such a ${unit} back, with a new checkpoint.`;
  throw new SeamlineError('ERR_INPUT_CHANGED', reason, { line, offset });
}
