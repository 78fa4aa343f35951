import { tooManyColumns } from '../csv/cells.js';
import { type Place, type RecordFault, toError } from '../errors/fault.js';
import { MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import { asciiView } from '../text/encoding/ascii-view.js';
import { explainInvalidText } from '../text/encoding/invalid-text.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';
import type { TextFormat } from '../text/layout/layout.js';
import { SHOWN_BYTES, tooLongFault } from '../text/layout/too-long.js';
import type { Sample, SampleRow } from './sample-rows.js';

const CODE_FENCE = /^(```|~~~)\w*\s*$/;
const JSON_START = /^\s*(\[\s*)?\{\s*"[^"]*"\s*:/;

/** Throws where a file's first rows cannot be those of CSV. `spacing` is the advice for columns that spaces set apart. */
export function refuseBadTop(
  { bytes, offset, line, isWhole, codec }: Sample,
  { first, header, spacing }: { first?: SampleRow; header?: SampleRow; spacing?: string },
  reading: CsvReading,
  format: TextFormat,
): void {
  const refuse = (row: SampleRow, reason: string, code: RecordFault['code'] = 'ERR_INVALID_CSV'): never => {
    const place: Place = { offset: offset + row.start, linesIntoRange: row.line, record: Buffer.from(row.bytes) };
    throw toError({ code, reason, place }, undefined);
  };
  // If a fence were passed over as a title, the closing fence would be read as a row.
  if (first && !reading.strict && CODE_FENCE.test(first.text)) {
    const remedy = `Remove the fence lines, or leave them out with skipLines: ${first.nextLine} and toLine.`;
    refuse(first, `This is a Markdown code fence, not CSV. ${remedy}`);
  }
  if (header) {
    if (!format.layout.replacesInvalid && !codec.toUtf8(header.bytes))
      refuse(header, explainInvalidText(header.bytes, codec), 'ERR_INVALID_TEXT');
    if (JSON_START.test(header.text)) refuse(header, 'This looks like JSON, not CSV. Read it with ndjson().');
    if (header.flaw && spacing) refuse(header, `The header has text after a closing quote. ${spacing}.`);
    if (header.flaw) refuse(header, `A field of the header ${header.flaw}.`);
  } else if (reading.header === true && !isWhole && bytes.length > format.layout.maxRecordBytes + 8) {
    const isBlank = /^[\s,;|]*$/.test(codec.decode(bytes));
    if (!isBlank) throw toError(tooLongFault(format, bytes, offset, line), undefined);
  }
}

/** Refuses a first row of too many columns, before all of it has been read and split once for each separator. */
export function refuseWideTop({ bytes, offset, line, codec }: Sample, reading: CsvReading): void {
  if (bytes.length <= MOST_COLUMNS) return;
  const view = asciiView(bytes, codec);
  const quote = reading.quote === false ? [] : [reading.quote];
  const end = Math.min(
    view.length,
    ...['\n', '\r', ...quote].map((mark) => view.indexOf(mark)).filter((index) => index >= 0),
  );
  if (kernel().countByte(view.subarray(0, end), (reading.separator ?? ',').charCodeAt(0)) < MOST_COLUMNS) return;
  const place = { offset, linesIntoRange: line, record: Buffer.from(bytes.subarray(0, SHOWN_BYTES)) };
  throw toError({ code: 'ERR_INVALID_CSV', reason: tooManyColumns().message, place }, undefined);
}
