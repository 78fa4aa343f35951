import { constants } from 'node:buffer';
import { Refusal } from '../errors/fault.js';

/** Node decodes no more than this at once, however few characters the bytes are. */
export const MOST_STRING_BYTES = constants.MAX_STRING_LENGTH;

export const TOO_LONG_FOR_STRING = `The record is longer than ${MOST_STRING_BYTES} bytes, which is all that a string can hold. Split it, or pass over it with onError: 'skip'.`;

/** Throws a `Refusal` for a record that is too long to be decoded. */
export function expectRoomInString(byteLength: number): void {
  if (byteLength > MOST_STRING_BYTES) throw new Refusal('ERR_RECORD_TOO_LONG', TOO_LONG_FOR_STRING, undefined, true);
}
