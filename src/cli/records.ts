import type { Pipeline } from '../pipeline/pipeline.js';
import type { Comparable } from '../pipeline/row-types.js';
import type { RowTests } from './filter-job.js';
import type { Flags, FormatFlag } from './flags.js';
import { isCsv, toCsvOptions } from './input-format.js';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const LITERALS = new Map<string, Comparable>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** The stages that parse and filter, as the flags ask. `fields` are those that the command goes on to read. */
export async function planRecords(
  format: FormatFlag,
  flags: Flags,
  fields: string[],
): Promise<(lines: Pipeline<Buffer>) => Pipeline<unknown>> {
  const { contains, matches, invert = false, ignoreCase = false } = flags;
  const conditions = new Map<string, string[]>();
  for (const [field, value] of flags.where ?? []) conditions.set(field, [...(conditions.get(field) ?? []), value]);
  const named = [...conditions.keys(), ...fields];
  if (format === 'text' && named.length > 0) {
    throw new TypeError('Lines of text have no fields. If the input is CSV or NDJSON, say so with --format.');
  }
  if (invert && !contains && !matches && conditions.size === 0)
    throw new TypeError('-v needs --contains, --matches or --where.');
  const unicode = matches?.some((pattern) => pattern.unicode) ? 'u' : '';
  const pattern =
    matches && new RegExp(matches.map(({ source }) => `(?:${source})`).join('|'), unicode + (ignoreCase ? 'i' : ''));
  const wanted = Object.fromEntries(
    Array.from(conditions, ([field, values]) => [field, values.flatMap((value) => readings(value, format, flags))]),
  );

  // The built-in stages search lines and compare exactly; the rest takes a job.
  const tests: RowTests = {
    ...{ invert, ignoreCase, isCsv: isCsv(format) },
    ...(isCsv(format) ? { contains, pattern } : {}),
    wanted: conditions.size > 0 && (invert || ignoreCase) ? wanted : undefined,
  };
  const job = (tests.contains ?? tests.pattern ?? tests.wanted) && (await import('./filter-job.js')).filterRows;
  return (lines) => {
    let records: Pipeline<unknown> = lines;
    if (isCsv(format)) records = lines.csv(toCsvOptions(flags, named));
    else {
      if (contains) records = records.contains(contains, { invert, ignoreCase });
      if (pattern) records = records.matches(pattern, { invert });
      if (format === 'ndjson') records = records.ndjson({ bigIntegers: flags.bigIntegers });
    }
    if (conditions.size > 0 && !tests.wanted) records = records.where(wanted);
    return job ? records.apply(job, tests) : records;
  };
}

/** A shell has only strings, so `404` also means the number where a field has types. */
function readings(text: string, format: FormatFlag, { columns }: Flags): Comparable[] {
  if (isCsv(format) && !columns) return [text];
  const values: Comparable[] = [text];
  if (JSON_NUMBER.test(text)) values.push(/^-?\d{16,}$/.test(text) ? BigInt(text) : Number(text));
  if (LITERALS.has(text)) values.push(LITERALS.get(text) as Comparable);
  if (columns && text === '') values.push(null);
  if (columns && /^\d{4}-\d\d-\d\d/.test(text) && !Number.isNaN(Date.parse(text))) values.push(new Date(text));
  return values;
}
