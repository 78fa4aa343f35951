import { MOST_STRING_BYTES, TOO_LONG_FOR_STRING } from '../../bytes/string-limit.js';
import type { RecordFault } from '../../errors/fault.js';
import { ARRAY_ADVICE } from '../../json/parse.js';
import { CELL_START, type CsvSyntax, ESCAPED, QUOTED } from '../../kernel/csv-syntax.js';
import { kernel } from '../../kernel/load-kernel.js';
import { asciiView } from '../encoding/ascii-view.js';
import { multilineOption, type TextFormat } from './layout.js';

export const OPEN_QUOTE = 'A quote that opens in this row has not closed.';
export const SHOWN_BYTES = 1024;

/** The longest record that is delivered. One in another encoding has to fit in a string, on its way to UTF-8. */
export function longestRecord({ layout }: TextFormat): number {
  const isDecoded = layout.transcodes && layout.encoding !== 'utf-8';
  return isDecoded ? Math.min(layout.maxRecordBytes, MOST_STRING_BYTES) : layout.maxRecordBytes;
}

/** `bytes` is the record, or any start of it that is past the limit. */
export function tooLongFault(format: TextFormat, bytes: Buffer, offset: number, linesIntoRange: number): RecordFault {
  const limit = longestRecord(format);
  const firstBytes = bytes.subarray(0, limit);
  return {
    code: 'ERR_RECORD_TOO_LONG',
    reason:
      limit < format.layout.maxRecordBytes
        ? TOO_LONG_FOR_STRING
        : `The record is longer than ${limit} bytes. ${suggestRemedy(format, firstBytes)}`,
    place: { offset, linesIntoRange, record: Buffer.from(firstBytes.subarray(0, SHOWN_BYTES)) },
  };
}

function suggestRemedy({ layout, codec }: TextFormat, firstBytes: Buffer): string {
  if (layout.csv && endsInQuotes(asciiView(firstBytes, codec), layout.csv.syntax)) {
    return `${OPEN_QUOTE} Close it, set quote: false, or raise maxRecordBytes.`;
  }
  if (layout.json)
    return "If the records are an array inside it, give its path, as in at: 'data.rows'. Otherwise raise maxRecordBytes.";
  if (/^\s*\[\s*\{\s*"/.test(codec.decode(firstBytes.subarray(0, SHOWN_BYTES))))
    return `${ARRAY_ADVICE}, or raise maxRecordBytes.`;
  return `Raise maxRecordBytes, or check ${multilineOption(layout) ?? 'the encoding and the delimiter'}.`;
}

function endsInQuotes(view: Buffer, syntax: CsvSyntax): boolean {
  const { state } = kernel().scanCsv(view, syntax, CELL_START);
  return state === QUOTED || state === ESCAPED;
}
