import { invalidOption } from '../errors/expect.js';
import type { FlagTable } from './flag-table.js';
import { parseEscaped } from './parse-values.js';

export const JSON_FLAGS = {
  at: { value: 'path', help: 'read the elements of the JSON array there, such as data.features' },
} satisfies FlagTable;

/** `--separator` and `--quote` describe the input, so those of the output have other names. */
export const OUTPUT_FLAGS = {
  outputSeparator: { value: 'char', help: 'of the CSV that is written', parse: parseOutputSeparator },
  outputQuote: { negated: 'write CSV without quotes, and fail at a cell that needs them' },
  outputHeader: { negated: 'write CSV without a header line' },
  allColumns: { help: 'give the CSV that is written the keys of all rows, not only of the first' },
  bom: { help: 'start the output with a byte-order mark, for Excel' },
  lineEnd: { value: 'end', help: 'of the output: lf or crlf', parse: parseLineEnd },
  nullAs: { value: 'text', help: 'what stands for null in the CSV that is written, such as \\N' },
} satisfies FlagTable;

/** Checked here, since the library's refusal would name `--separator`. */
function parseOutputSeparator(text: string): string {
  const separator = parseEscaped(text);
  if (/^[^\r\n\x80-\uffff]$/.test(separator)) return separator;
  throw invalidOption('--output-separator', text, 'one ASCII character other than a line break');
}

function parseLineEnd(text: string): string {
  if (/^(cr)?lf$/i.test(text)) return text.length === 2 ? '\n' : '\r\n';
  return parseEscaped(text);
}
