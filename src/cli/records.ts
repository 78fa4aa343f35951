import { quoted } from '../errors/printable.js';
import { isIndexKey } from '../json/spelled.js';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import { toWhereArguments } from './conditions.js';
import { pickOptions } from './flag-table.js';
import type { Flags, FormatFlag } from './flags.js';
import { NDJSON_FLAGS } from './flags.js';
import { JSON_FLAGS } from './format-flags.js';
import { isCsv, toCsvOptions } from './input-format.js';
import { findInputFields, reshapeForFilters } from './reshaping.js';

/** The stages that parse and filter, as the flags ask. `fields` are those that the command goes on to read. */
export function planRecords(
  format: FormatFlag,
  flags: Flags,
  fields: string[],
): (lines: Pipeline<Buffer>) => Pipeline<unknown> {
  const { contains, matches, invert = false, ignoreCase = false } = flags;
  const conditions = flags.where ?? [];
  const compared = conditions.map(({ field }) => field);
  const named = findInputFields(flags, [...compared, ...fields]);
  if (format === 'text' && !flags.parse && (named.length > 0 || flags.flatten)) {
    throw new TypeError(
      'Lines of text have no fields. If the input is CSV or NDJSON, say so with --format; for a log, use --parse.',
    );
  }
  if (invert && !contains && !matches && conditions.length === 0)
    throw new TypeError('-v needs --contains, --matches or --where.');
  const odd = isCsv(format) && flags.header === false && compared.find((field) => !/^\d+$/.test(field));
  if (odd) throw new TypeError(`With --no-header, --where names a field by its index, such as 0, not ${quoted(odd)}.`);
  const patterns = matches?.map((pattern) => new RegExp(pattern, pattern.flags + (ignoreCase ? 'i' : '')));
  const filters = toWhereArguments(conditions, isCsv(format), flags);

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
      if (flags.parse)
        records = records.add({ kind: 'parse', format: flags.parse, options: { columns: flags.columns } });
      if (format === 'ndjson') records = records.ndjson(pickOptions(flags, NDJSON_FLAGS));
    }
    records = reshapeForFilters(records, flags);
    for (const wanted of filters)
      records = records.add({ kind: 'where', conditions: wanted, options: { invert, ignoreCase, isUntyped: true } });
    if ((isCsv(format) || format === 'json') && (contains ?? patterns))
      records = records.add({ kind: 'searchCells', needles: contains, patterns, invert, ignoreCase });
    return flags.omit ? records.omit(flags.omit) : records;
  };
}
