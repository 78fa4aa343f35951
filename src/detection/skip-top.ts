import { END, NEXT, type RecordIndex, START, STRIDE } from '../bytes/record-table.js';
import type { Codec } from '../text/encoding/codec.js';
import { CsvFraming } from '../text/framing/csv-framing.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';

/** Where in the file the sample begins. */
export interface Top {
  offset: number;
  line: number;
  /** The separator that a `sep=` line names. */
  separator: string | undefined;
  /** False while some of `skipLines` have yet to be seen. */
  isPassed: boolean;
}

/** Passes `skipLines` and a `sep=` line, in which quotes mean nothing. */
export function skipTop(
  firstBytes: Buffer,
  bomLength: number,
  isWhole: boolean,
  reading: CsvReading,
  codec: Codec,
): Top {
  const lines = new CsvFraming({ separator: 0, quote: -1, escape: -1, trims: false }, codec);
  const text = firstBytes.subarray(bomLength);
  let indexed: RecordIndex = { table: new Int32Array(0), lineCount: 0 };
  // The bytes may hold millions of lines, so only as many are indexed as are needed.
  for (let size = 4096, isAll = false; !isAll && indexed.lineCount <= reading.skipLines; size *= 4) {
    const part = text.subarray(0, size);
    isAll = size >= text.length;
    indexed = lines.index(isAll && isWhole ? part : part.subarray(0, Math.max(0, lines.createScanner().scan(part))));
  }
  const { table, lineCount } = indexed;
  const separatorAt = (line: number): string | undefined => {
    if (reading.strict || line >= lineCount) return undefined;
    const content = codec.decode(text.subarray(table[line * STRIDE + START], table[line * STRIDE + END]));
    return /^"?sep=([\t -~])"?[,;\t ]*$/i.exec(content)?.[1];
  };
  let line = Math.min(reading.skipLines, lineCount);
  const separator = separatorAt(line) ?? separatorAt(0);
  if (separatorAt(line)) line++;
  const offset = bomLength + (line > 0 ? table[(line - 1) * STRIDE + NEXT] : 0);
  return { offset, line, separator, isPassed: lineCount >= reading.skipLines };
}
