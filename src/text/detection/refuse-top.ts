import { type Place, type RecordFault, toError } from '../../errors/fault.js';
import { tooManyColumns } from '../csv/cells.js';
import { asciiView } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import type { CsvReading } from '../layout/csv-dialect.js';
import type { Layout, TextFormat } from '../layout/layout.js';
import { SHOWN_BYTES, tooLongFault } from '../layout/too-long.js';
import type { SampleRow } from './sample-rows.js';
import type { Top } from './skip-top.js';

interface SampledTop {
  sample: Buffer;
  isWhole: boolean;
  top: Top;
  first: SampleRow | undefined;
  header: SampleRow | undefined;
  /** Advice, where the columns seem to be set apart by spaces. */
  spacing: string | undefined;
}

const CODE_FENCE = /^(```|~~~)\w*\s*$/;
const JSON_START = /^\s*(\[\s*)?\{\s*"[^"]*"\s*:/;

/** Throws where a file's first rows cannot be those of CSV. */
export function refuseBadTop(
  { sample, isWhole, top, first, header, spacing }: SampledTop,
  reading: CsvReading,
  format: TextFormat,
): void {
  const { layout, codec } = format;
  const outrunsLimit = reading.header === true && !isWhole && sample.length > layout.maxRecordBytes + 8;
  let fault: RecordFault | undefined;
  if (first && !reading.strict && CODE_FENCE.test(first.text)) fault = refuseFence(first, top);
  else if (header) fault = checkHeader(header, top, layout, codec, spacing);
  else if (outrunsLimit && !isBlankRun(sample, codec)) fault = tooLongFault(format, sample, top.offset, top.line);
  if (fault) throw toError(fault, undefined);
}

/** Before the whole of such a row has been read, and split once for each separator. */
export function refuseWideTop(sample: Buffer, top: Top, reading: CsvReading, codec: Codec): void {
  if (sample.length <= MOST_COLUMNS) return;
  const view = asciiView(sample, codec);
  const quote = reading.quote === false ? [] : [reading.quote];
  const end = Math.min(
    view.length,
    ...['\n', '\r', ...quote].map((mark) => view.indexOf(mark)).filter((index) => index >= 0),
  );
  if (kernel().countByte(view.subarray(0, end), (reading.separator ?? ',').charCodeAt(0)) < MOST_COLUMNS) return;
  const place = { offset: top.offset, linesIntoRange: top.line, record: Buffer.from(sample.subarray(0, SHOWN_BYTES)) };
  throw toError({ code: 'ERR_INVALID_CSV', reason: tooManyColumns().message, place }, undefined);
}

function isBlankRun(sample: Buffer, codec: Codec): boolean {
  return /^[\s,;|]*$/.test(codec.decode(sample));
}

function checkHeader(
  header: SampleRow,
  top: Top,
  layout: Layout,
  codec: Codec,
  spacing: string | undefined,
): RecordFault | undefined {
  const place = placeOf(header, top);
  if (!layout.replacesInvalid && !codec.toUtf8(header.bytes)) {
    return { code: 'ERR_INVALID_TEXT', reason: explainInvalidText(header.bytes, codec), place };
  }
  if (JSON_START.test(header.text))
    return { code: 'ERR_INVALID_CSV', reason: 'This looks like JSON, not CSV. Read it with ndjson().', place };
  if (!header.flaw) return undefined;
  const reason = spacing
    ? `The header has text after a closing quote. ${spacing}.`
    : `A field of the header ${header.flaw}.`;
  return { code: 'ERR_INVALID_CSV', reason, place };
}

/** Passing over it as a title would leave the closing fence to be read as a row. */
function refuseFence(fence: SampleRow, top: Top): RecordFault {
  const reason =
    'This is a Markdown code fence, not CSV. Remove the fence lines, or leave them out with ' +
    `skipLines: ${top.line + fence.nextLine} and toLine.`;
  return { code: 'ERR_INVALID_CSV', reason, place: placeOf(fence, top) };
}

function placeOf(row: SampleRow, top: Top): Place {
  return { offset: top.offset + row.start, linesIntoRange: top.line + row.line, record: Buffer.from(row.bytes) };
}
