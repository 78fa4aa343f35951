import { asBuffer } from '../bytes/buffers.js';
import type { TextFormat } from '../text/layout/layout.js';

/** What can end a line, the longest first. */
export function terminatorsOf({ layout, codec }: TextFormat): Buffer[] {
  if (layout.csv) return ['\r\n', '\n', '\r'].map(codec.encode);
  return layout.newline === '\n' ? ['\r\n', '\n'].map(codec.encode) : [asBuffer(layout.delimiter)];
}

export function endsInsideLine(bytes: Buffer, format: TextFormat): boolean {
  // A value of JSON needs no terminator.
  if (format.layout.json) return false;
  return bytes.length > 0 && !terminatorsOf(format).some((end) => bytes.subarray(-end.length).equals(end));
}

export function leadingTerminator(bytes: Buffer, format: TextFormat): Buffer | undefined {
  return terminatorsOf(format).find((end) => bytes.subarray(0, end.length).equals(end));
}
