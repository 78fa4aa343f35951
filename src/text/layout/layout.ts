import { asBuffer } from '../../bytes/buffers.js';
import type { Codec } from '../encoding/codec.js';
import { loadCodec } from '../encoding/load-codec.js';
import { CsvFraming } from '../framing/csv-framing.js';
import { DelimiterFraming } from '../framing/delimiter-framing.js';
import type { Framing } from '../framing/framing.js';
import { JsonFraming } from '../framing/json-framing.js';
import { LineFraming } from '../framing/line-framing.js';
import { MultilineFraming } from '../framing/multiline-framing.js';
import { WideLineFraming } from '../framing/wide-line-framing.js';
import type { CsvDialect } from './csv-dialect.js';

/** All that is needed to read any range of one input. Plain data, so that it can go to another thread or machine. */
export interface Layout {
  encoding: string;
  bomLength: number;
  /** As the file holds it. */
  delimiter: Uint8Array;
  /** Set where the delimiter was detected: an LF, which takes one CR before it along, or a CR. */
  newline?: '\n' | '\r';
  /** Whether the input starts like a JSON array of objects, and has no second record. */
  isOneLine?: boolean;
  recordStart?: RegExp;
  recordEnd?: RegExp;
  csv?: CsvDialect;
  json?: JsonReading;
  maxRecordBytes: number;
  transcodes: boolean;
  replacesInvalid: boolean;
}

/** How the caller asked for JSON to be read. */
export interface JsonReading {
  at: string | undefined;
}

/** A layout, with the code that reads it. */
export interface TextFormat {
  layout: Layout;
  codec: Codec;
  framing: Framing;
}

/** The option that joins lines into records, if one is set. */
export function multilineOption(layout: Pick<Layout, 'recordStart' | 'recordEnd'>): string | undefined {
  if (layout.recordStart) return 'recordStart';
  return layout.recordEnd && 'recordEnd';
}

export async function loadFormat(layout: Layout): Promise<TextFormat> {
  const codec = await loadCodec(layout.encoding);
  return { layout, codec, framing: createFraming(layout, codec) };
}

export function createFraming(layout: Layout, codec: Codec): Framing {
  if (layout.csv) return new CsvFraming(layout.csv.syntax, codec, layout.maxRecordBytes);
  if (layout.json) return new JsonFraming(codec);
  const lines = createLineFraming(layout, codec);
  const { recordStart, recordEnd, maxRecordBytes } = layout;
  if (recordStart) return new MultilineFraming(lines, 'start', recordStart, codec, maxRecordBytes);
  return recordEnd ? new MultilineFraming(lines, 'end', recordEnd, codec, maxRecordBytes) : lines;
}

function createLineFraming({ delimiter, newline }: Layout, codec: Codec): Framing {
  const [terminator] = delimiter;
  if (delimiter.length === 1 && (!codec.characterLength || terminator < 0x30)) {
    return new LineFraming({ terminator, dropsCr: newline === '\n' });
  }
  return newline && codec.width > 1
    ? new WideLineFraming(newline, codec)
    : new DelimiterFraming(asBuffer(delimiter), codec);
}
