import { quoted } from '../errors/printable.js';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import { convertCell } from '../text/csv/cell-types.js';
import { findColumn } from '../text/csv/column-names.js';
import { resolveNotation } from '../text/csv/options.js';
import { isIndexKey } from '../text/json/spelled.js';
import type { Comparable } from '../transforms/comparison.js';
import { pickOptions } from './flag-table.js';
import type { Flags, FormatFlag } from './flags.js';
import { NDJSON_FLAGS } from './flags.js';
import { JSON_FLAGS } from './format-flags.js';
import { isCsv, toCsvOptions } from './input-format.js';
import { warn } from './terminal.js';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const LITERALS = new Map<string, Comparable>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** The stages that parse and filter, as the flags ask. `fields` are those that the command goes on to read. */
export function planRecords(
  format: FormatFlag,
  flags: Flags,
  fields: string[],
): (lines: Pipeline<Buffer>) => Pipeline<unknown> {
  const { contains, matches, invert = false, ignoreCase = false } = flags;
  const conditions = new Map<string, string[]>();
  for (const [field, value] of flags.where ?? []) conditions.set(field, [...(conditions.get(field) ?? []), value]);
  for (const [field, value] of flags.where ?? []) {
    if (value.startsWith('='))
      warn(`--where compares ${quoted(field)} with ${quoted(value)}. For ${quoted(value.slice(1))}, write one = only.`);
  }
  const named = [...conditions.keys(), ...fields];
  if (format === 'text' && named.length > 0) {
    throw new TypeError('Lines of text have no fields. If the input is CSV or NDJSON, say so with --format.');
  }
  if (invert && !contains && !matches && conditions.size === 0)
    throw new TypeError('-v needs --contains, --matches or --where.');
  const odd = isCsv(format) && flags.header === false && [...conditions.keys()].find((field) => !/^\d+$/.test(field));
  if (odd) throw new TypeError(`With --no-header, --where names a field by its index, such as 0, not ${quoted(odd)}.`);
  const patterns = matches?.map((pattern) => new RegExp(pattern, pattern.flags + (ignoreCase ? 'i' : '')));
  const wanted = Object.fromEntries(
    Array.from(conditions, ([field, values]) => [
      field,
      values.flatMap((value) => readings(field, value, format, flags)),
    ]),
  );

  return (lines) => {
    let records: Pipeline<unknown> = lines;
    if (isCsv(format)) {
      const options = toCsvOptions(flags, named);
      const typed = Object.keys(flags.columns ?? {});
      records = lines.csv(options);
      // The object of the option cannot hold the order of such names.
      if (typed.some(isIndexKey) && flags.otherColumns !== 'keep')
        records = records.select([...typed, ...Object.keys(options.columns ?? {})]);
    } else if (format === 'json') {
      records = lines.json(pickOptions(flags, NDJSON_FLAGS, JSON_FLAGS));
    } else {
      if (contains) records = records.contains(contains, { invert, ignoreCase });
      if (patterns) records = records.add({ kind: 'matches', patterns, options: { invert } });
      if (format === 'ndjson') records = records.ndjson(pickOptions(flags, NDJSON_FLAGS));
    }
    if (conditions.size > 0)
      records = records.add({ kind: 'where', conditions: wanted, options: { invert, ignoreCase } });
    if (!(isCsv(format) || format === 'json') || !(contains ?? patterns)) return records;
    return records.add({ kind: 'searchCells', needles: contains, patterns, invert, ignoreCase });
  };
}

/** A shell has only strings, so `404` also means the number where a field has types. */
function readings(field: string, text: string, format: FormatFlag, flags: Flags): Comparable[] {
  if (isCsv(format)) return cellReadings(field, text, flags);
  const literal = LITERALS.get(flags.ignoreCase ? text.toLowerCase() : text);
  if (literal !== undefined) return [text, literal];
  if (!JSON_NUMBER.test(text)) return [text];
  const isBig = /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) && flags.bigIntegers !== 'number';
  return [text, isBig ? BigInt(text) : Number(text)];
}

/** The value is read as a cell of its column would be. */
function cellReadings(field: string, text: string, flags: Flags): Comparable[] {
  const { columns, nulls, ragged, missingColumns } = flags;
  if (nulls?.includes(text) || (text === '' && (nulls || ragged || missingColumns))) return [text, null];
  if (!columns) return [text];
  if (text === '') return [text, null];
  const type = Object.values(columns)[findColumn(Object.keys(columns), field)] ?? 'string';
  try {
    return [convertCell(text, field, type, resolveNotation(flags)) as Comparable];
  } catch (cause) {
    throw new TypeError(
      `--where compares ${quoted(field)}, a column of type ${type}, with ${quoted(text)}. Write the value as a cell of that type.`,
      { cause },
    );
  }
}
