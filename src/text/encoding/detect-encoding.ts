import { LF } from '../../bytes/ascii.js';
import { invalidOption } from '../../errors/expect.js';
import { canonicalName } from './canonical-name.js';
import { findUnicodeCodec } from './load-codec.js';

/** An encoding, and the length of the byte-order mark that shows it. */
export interface DetectedEncoding {
  encoding: string;
  bomLength: number;
}

// The UTF-32LE mark begins like the UTF-16LE one, so it is tried first.
const BYTE_ORDER_MARKS: [encoding: string, bytes: number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];
export const NUL_SAMPLE_BYTES = 4096;

/** Tells the encoding from a file's first bytes: by its byte-order mark, then by its pattern of NULs, else UTF-8. */
export function detectEncoding(bytes: Uint8Array): DetectedEncoding {
  if (!(bytes instanceof Uint8Array)) throw invalidOption('The argument of detectEncoding()', bytes, 'a Buffer');
  return chooseEncoding(bytes, 'auto');
}

/** Settles the `encoding` option against a file's first bytes. A byte-order mark outranks the name. */
export function chooseEncoding(
  bytes: Uint8Array,
  requested: string,
  isStart = true,
): DetectedEncoding & { overrules?: true } {
  const name = canonicalName(requested);
  const fits = (encoding: string): boolean => [name, `${name}le`, `${name}be`].includes(canonicalName(encoding));
  const marks = isStart ? findMarks(bytes) : [];
  if (requested === 'auto') return marks[0] ?? { encoding: guessByNuls(bytes) ?? 'utf-8', bomLength: 0 };
  if (marks.length > 0) return marks.find((mark) => fits(mark.encoding)) ?? { ...marks[0], overrules: true };
  const guessed = guessByNuls(bytes);
  const encoding = guessed && fits(guessed) ? guessed : (findUnicodeCodec(name)?.name ?? requested.toLowerCase());
  const hasOwnMark = isStart && name === 'gb18030' && startsWith(bytes, [0x84, 0x31, 0x95, 0x33]);
  return { encoding, bomLength: hasOwnMark ? 4 : 0 };
}

function startsWith(bytes: Uint8Array, prefix: readonly number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

function findMarks(bytes: Uint8Array): DetectedEncoding[] {
  const marks = BYTE_ORDER_MARKS.filter(([, mark]) => startsWith(bytes, mark));
  return marks.map(([encoding, mark]) => ({ encoding, bomLength: mark.length }));
}

function guessByNuls(bytes: Uint8Array): string | undefined {
  const sample = bytes.subarray(0, NUL_SAMPLE_BYTES);
  if (!sample.includes(0)) return undefined;
  const view = new DataView(sample.buffer, sample.byteOffset, sample.length);
  for (const order of ['le', 'be']) {
    const read = (width: number): number[] =>
      Array.from({ length: Math.floor(sample.length / width) }, (_, unit) =>
        width === 4 ? view.getUint32(unit * 4, order === 'le') : view.getUint16(unit * 2, order === 'le'),
      );
    const points = read(4);
    if (points.length > 1 && points.every((point) => point > 0 && point <= 0x10ffff)) return `utf-32${order}`;
    if (looksLikeUtf16(read(2), sample)) return `utf-16${order}`;
  }
  return undefined;
}

/** Mostly Latin text has a NUL in most units. Other scripts still have one beside every line feed, and few elsewhere. */
function looksLikeUtf16(units: number[], sample: Uint8Array): boolean {
  const latin = units.filter((unit) => unit > 0 && unit < 0x100).length;
  const reversed = units.filter((unit) => (unit & 0xff) === 0).length;
  if (units.length < 2 || reversed * 4 > latin) return false;
  if (latin > units.length * 0.7) return true;
  const lineFeeds = units.filter((unit) => unit === LF).length;
  return lineFeeds > 1 && lineFeeds * 2 > sample.filter((byte) => byte === LF).length;
}
