import { CR, LF, SPACE } from '../bytes/ascii.js';
import { looksBinary } from '../bytes/looks-binary.js';
import { invalidOption } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { asciiView } from '../text/encoding/ascii-view.js';
import { canonicalName } from '../text/encoding/canonical-name.js';
import type { Codec } from '../text/encoding/codec.js';
import { chooseEncoding } from '../text/encoding/detect-encoding.js';
import { loadCodec } from '../text/encoding/load-codec.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';
import { createFraming, type JsonReading, type Layout, type TextFormat } from '../text/layout/layout.js';
import { refuseBinary } from './refuse-binary.js';

/** How the caller asked for an input to be read. */
export interface Reading {
  encoding: string;
  /** `undefined` detects it. */
  delimiter: string | Uint8Array | undefined;
  recordStart?: RegExp;
  recordEnd?: RegExp;
  csv?: CsvReading;
  json?: JsonReading;
  maxRecordBytes: number;
  transcodes: boolean;
  replacesInvalid: boolean;
  /** Whether binary data of no known format is refused too, so that a run that skips bad files skips it. */
  refusesAnyBinary?: boolean;
}

export interface Detection {
  format: TextFormat;
  warnings: string[];
  /** Where the records begin, after a byte-order mark and a CSV header. */
  start: { offset: number; line: number };
  /** False where the sample is too short to go by. */
  isSettled: boolean;
  /** False while a CSV header has yet to be seen whole. */
  hasHeader: boolean;
  /** Set where only more bytes can show whether a long array is the whole input, or the first record of NDJSON. */
  awaitsSecondRecord?: boolean;
}

/** How much of an input detection looks at, unless a CSV header or the end of a JSON array lies further in. */
export const DETECTED_BYTES = 64 * 1024;

/** Works out how to read an input from its first bytes. `isWhole` says that no more will come. */
export async function detectLayout(
  firstBytes: Buffer,
  isWhole: boolean,
  reading: Reading,
  isStart = true,
): Promise<Detection> {
  if (isStart) refuseBinary(firstBytes);
  const { encoding, bomLength, overrules } = chooseEncoding(firstBytes, reading.encoding, isStart);
  if (reading.refusesAnyBinary && encoding === 'utf-8' && looksBinary(firstBytes))
    throw new Refusal(
      'ERR_CORRUPT_INPUT',
      "This is binary data, not text. To read it anyway, set onInvalidText: 'replace'.",
    );
  const codec = await loadCodec(encoding);
  const warnings = overrules ? [`Read as ${encoding}, which its byte-order mark says, not ${reading.encoding}.`] : [];
  const view = asciiView(firstBytes.subarray(bomLength, DETECTED_BYTES), codec);
  const hasLf = view.includes(LF);
  const newline = !hasLf && view.includes(CR) && !crlfStraddles(firstBytes, view, codec, bomLength) ? '\r' : '\n';
  const layout: Layout = {
    encoding,
    bomLength,
    delimiter: encodeDelimiter(reading.delimiter ?? newline, codec),
    newline: reading.delimiter === undefined ? newline : undefined,
    recordStart: reading.recordStart,
    recordEnd: reading.recordEnd,
    maxRecordBytes: reading.maxRecordBytes,
    transcodes: reading.transcodes || (reading.csv ?? reading.json) !== undefined,
    replacesInvalid: reading.replacesInvalid,
  };
  let start = { offset: bomLength, line: 0 };
  let isSettled = isWhole || firstBytes.length >= DETECTED_BYTES || showsLineEnd(firstBytes, view, layout);
  let hasHeader = true;
  if (reading.json) {
    layout.json = reading.json;
    isSettled ||= firstBytes.length >= 4;
  }
  if (reading.csv) {
    const { sniffDialect } = await import('./sniff-dialect.js');
    const sniffed = sniffDialect(firstBytes, isWhole, reading.csv, layout, codec);
    layout.csv = sniffed.dialect;
    warnings.push(...sniffed.warnings);
    ({ start, isSettled, hasHeader } = sniffed);
  }
  const format = { layout, codec, framing: createFraming(layout, codec) };
  const mayBeArray = !reading.csv && !reading.json && /^\s*\[\s*(\{|$)/.test(view.toString('latin1'));
  layout.isOneLine =
    mayBeArray && (isWhole || firstBytes.length >= DETECTED_BYTES) && !showsSecondRecord(firstBytes, format);
  const mayFit = firstBytes.length <= reading.maxRecordBytes + bomLength + 2 * codec.width;
  const awaitsSecondRecord = layout.isOneLine && !isWhole && mayFit;
  return { format, warnings, start, isSettled, hasHeader, awaitsSecondRecord };
}

/** In the UTF-7 family, a delimiter can be part of a base64 run, and so has no bytes of its own to be found by. */
export function decodesAsStream({ encoding, delimiter, csv }: Reading): boolean {
  const name = canonicalName(encoding);
  return name === 'utf7imap' || (name === 'utf7' && (delimiter !== undefined || csv !== undefined));
}

/** A first line so long that the sample ends between its CR and its LF is no sign of CR line ends. */
function crlfStraddles(firstBytes: Buffer, view: Buffer, codec: Codec, bomLength: number): boolean {
  const following = firstBytes.subarray(bomLength + view.length * codec.width);
  return view.indexOf(CR) === view.length - 1 && asciiView(following.subarray(0, codec.width), codec)[0] === LF;
}

/** Whether anything but white space follows the first delimiter. */
function showsSecondRecord(firstBytes: Buffer, { layout, codec }: TextFormat): boolean {
  const view = asciiView(firstBytes.subarray(layout.bomLength), codec);
  const delimiter = asciiView(Buffer.from(layout.delimiter), codec);
  const end = view.indexOf(delimiter);
  return end >= 0 && view.subarray(end + delimiter.length).some((byte) => byte > SPACE);
}

function showsLineEnd(firstBytes: Buffer, view: Buffer, layout: Layout): boolean {
  if (layout.newline === undefined) return firstBytes.includes(layout.delimiter as Buffer);
  return layout.newline === '\n' ? view.includes(LF) : view.indexOf(CR) < view.length - 1;
}

function encodeDelimiter(delimiter: string | Uint8Array, codec: Codec): Buffer {
  if (typeof delimiter !== 'string') {
    if (delimiter.length % codec.width === 0) return Buffer.from(delimiter);
    throw invalidOption('delimiter', delimiter, `a string, or whole ${codec.name} code units of ${codec.width} bytes`);
  }
  const bytes = codec.encode(delimiter);
  if (codec.decode(bytes) === delimiter) return bytes;
  throw new TypeError(`delimiter ${quoted(delimiter)} cannot be written in ${codec.name}. Give it as bytes.`);
}
