import { expectRoomInString } from '../../bytes/string-limit.js';
import { Refusal } from '../../errors/fault.js';
import { messageOf, quoted } from '../../errors/printable.js';
import { isJson } from '../../json/parse.js';
import { Numeral } from '../../json/spelled.js';
import { stringifyJson } from '../../json/stringify.js';
import type { Block } from '../../text/blocks/block.js';
import type { CsvRowWriter, LooseRow } from './csv-rows.js';
import type { Serialization } from './format.js';

export type Rendered = string | Uint8Array | LooseRow;

/** A value as a line without its terminator, or as a loose row. Throws a `Refusal` for one that has no such form. */
export function renderValue(
  value: unknown,
  block: Block | undefined,
  { format, isParsed }: Serialization,
  csv: CsvRowWriter | undefined,
): Rendered {
  if (typeof value === 'string' ? !isParsed || format === 'text' : value instanceof Uint8Array)
    return format === 'json' ? asElement(value as string | Uint8Array) : (value as string | Uint8Array);
  try {
    if (csv) return csv.render(value, block);
    if (format !== 'text') return stringifyJson(value);
  } catch (thrown) {
    if (thrown instanceof Refusal) throw thrown;
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `The value cannot be written: ${messageOf(thrown)}. Map it to plain data.`,
      thrown,
    );
  }
  if (['number', 'bigint', 'boolean'].includes(typeof value) || value instanceof Numeral) return String(value);
  const remedy = "Set format: 'ndjson' or 'csv', or format: 'json' for one array, or map it to a string.";
  throw new Refusal('ERR_INVALID_VALUE', `The value is ${quoted(value)}, which has no form as text. ${remedy}`);
}

export function isLoose(line: Rendered): line is LooseRow {
  return typeof line !== 'string' && !(line instanceof Uint8Array);
}

/** An unparsed line is written as it is, which must not spoil the array. */
function asElement(line: string | Uint8Array): string {
  expectRoomInString(line.length);
  const text = typeof line === 'string' ? line : Buffer.from(line).toString();
  if (isJson(text)) return text;
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `The line ${quoted(text)} is not JSON, so it cannot be an element. Parse it first, or map it to an object.`,
  );
}
