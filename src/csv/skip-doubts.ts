import type { RecordFault } from '../errors/fault.js';
import type { ErrorCode } from '../errors/seamline-error.js';
import { OPEN_QUOTE } from '../text/layout/too-long.js';

/** Whether `doubtAbout` needs to see such a fault in full, so that it must not be merely counted. */
export function mayRaiseDoubt(code: ErrorCode): boolean {
  return code === 'ERR_INVALID_CSV' || code === 'ERR_RECORD_TOO_LONG';
}

/** Where skipping a row of CSV may have lost good rows, or made false ones. */
export function doubtAbout({ code, reason, place }: RecordFault): string | undefined {
  if (reason.includes(OPEN_QUOTE))
    return 'Skipped a line whose quote was still open at maxRecordBytes, and read on at the next. If that is one long field, its lines were taken for rows: raise maxRecordBytes.';
  const lines = code === 'ERR_INVALID_CSV' ? (place?.record.toString('latin1').split(/\r\n?|\n/).length ?? 1) : 1;
  if (lines === 1) return undefined;
  return `Skipped a bad row of ${lines} lines. If a stray quote has joined them, good rows went with it; an onError function gets each row whole.`;
}
