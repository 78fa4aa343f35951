import type { FieldName } from '../../chain/definition.js';
import { columnOf, type Description, indexIn, RECORDS } from '../../chain/description.js';
import type { Warnings } from '../../chain/warnings.js';
import { findColumn, indexOfName } from '../../csv/column-names.js';
import type { CsvOptions } from '../../csv/options.js';
import { extraName, findField, keepsAllColumns, mayLack } from '../../csv/schema.js';
import type { Reading } from '../../detection/detect-layout.js';
import { didYouMean } from '../../errors/expect.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { topicOf } from '../../fields/field.js';
import { type Reducer, reducerDefinitionOf, reducerTraitsOf } from '../../sinks/reducers/index.js';
import type { CsvDialect } from '../../text/layout/csv-dialect.js';
import { multilineOption } from '../../text/layout/layout.js';
import { definitionOf, describe, type Stage, traitsOf } from '../../transforms/index.js';

/** How the first stage wants CSV read, if it does. */
export function planCsv([first]: readonly Stage[], reading: Reading): CsvOptions | undefined {
  const options = first && definitionOf(first).csvOptions?.(first);
  if (!options) return undefined;
  const multiline = multilineOption(reading);
  if (multiline) throw new TypeError(`${multiline} cannot be used with csv(), whose quotes decide where a row ends.`);
  if (reading.delimiter !== undefined && !['\n', '\r\n', '\r'].includes(reading.delimiter as string)) {
    throw new TypeError(
      'delimiter cannot be used with csv(), where any line break ends a row. For fields, use csv({ separator }).',
    );
  }
  return options;
}

/**
 * Follows the columns through the stages, and tells the reducer what it will get. With the dialect of a CSV input, it
 * throws a `Refusal` where the pipeline names a column that the file lacks, whether or not the file has rows. A
 * field that a stage such as `parse()` or `summarize()` is known not to give is refused before any input is opened.
 */
export function followColumns(
  stages: readonly Stage[],
  reducer: Reducer | undefined,
  file?: { dialect: CsvDialect; isOnlyInput: boolean; warnings: Warnings },
): void {
  const { dialect, isOnlyInput = false } = file ?? {};
  // An empty file has no header to go against.
  if (dialect?.names?.length === 0) return;
  const all = stages.map(traitsOf);
  const options = (dialect && definitionOf(stages[0]).csvOptions?.(stages[0])) ?? {};
  let given: Description = { ...RECORDS, columns: dialect && withExtraColumns(dialect) };
  const ofFile = describe(stages.slice(0, 1), given);
  // Until a stage has picked columns, the options may allow for some that the header lacks.
  let isOpen = true;
  let areFromFile = dialect !== undefined;
  // Of several files, the one whose row comes first names the columns.
  let isCertain = isOnlyInput;
  /** The stage that has fixed the columns, whatever the input holds. */
  let maker: string | undefined;
  const check = (fields: readonly FieldName[]): void => {
    const { columns, ignoresCase } = given;
    for (const name of fields.map(String)) {
      // A field with the name of one of the file's text columns is taken to hold that text still.
      if (isTextColumn(name, ofFile)) file?.warnings.settle(topicOf('notation', name));
      if (dialect?.names && columns && ignoresCase) refuseNamesake(name, columns, dialect.names);
      if (dialect) refuseShadowed(name, given);
      if (columns && leadsIntoValue(name, columns, given)) continue;
      if (maker && columns && !canMean(name, columns, ignoresCase, !areFromFile)) {
        const reason = describeUnknown(name, columns, maker);
        throw dialect ? new Refusal('ERR_UNKNOWN_FIELD', reason) : new SeamlineError('ERR_UNKNOWN_FIELD', reason);
      }
      if (!areFromFile) continue;
      const isLacking = columns && findColumn(columns, name) < 0;
      if (isLacking && isOpen && mayLack(name, options)) continue;
      if (columns && isLacking && !isOpen && !keepsAllColumns(options)) {
        const reason = describeUnknown(name, columns, 'the columns option');
        throw new Refusal('ERR_UNKNOWN_FIELD', `${reason} Add it there, or set otherColumns: 'keep'.`);
      }
      findField(columns, name);
    }
  };
  for (const [index, traits] of all.entries()) {
    check(traits.reads);
    given = describe([stages[index]], given);
    const { columns } = given;
    isOpen &&= index === 0 ? keepsAllColumns(options) : traits.gives === 'same';
    if (index > 0 && traits.gives !== 'same') {
      areFromFile &&= columns !== undefined;
      isCertain ||= describe([stages[index]], RECORDS).columns !== undefined;
    }
    const makesRows = traits.gives === 'parsed' && traits.takes !== 'input';
    if (makesRows || (index > 0 && traits.gives !== 'same' && (maker || areFromFile)))
      maker = columns && definitionOf(stages[index]).name;
    // A user's function may add fields to the rows that it is shown.
    else if (traits.work === 'user' && !areFromFile) maker = undefined;
    isCertain &&= traits.work !== 'user';
  }
  if (!reducer) return;
  const { reads, writes = [] } = reducerTraitsOf(reducer);
  check(isOnlyInput || !isOpen || maker ? [...reads, ...writes] : reads);
  const isParsed = all.some(({ gives }) => gives === 'parsed');
  reducerDefinitionOf(reducer).expect?.(reducer, {
    isParsed,
    isSpelled: all.at(-1)?.work !== 'user',
    columns: given.columns,
    isCertain,
  });
}

/** A name may differ from its column in letter case, but not if the header has another column of exactly that name. */
function refuseNamesake(name: string, columns: readonly string[], header: readonly string[]): void {
  const taken = columns[findColumn(columns, name)];
  if (taken === undefined || taken === name || [name, taken].some((each) => indexOfName(header, each) < 0)) return;
  throw new Refusal(
    'ERR_UNKNOWN_FIELD',
    `The column ${quoted(name)} has been left out of the rows, and ${quoted(taken)} is another column. Keep it in the columns option and in select(), or name ${quoted(taken)}.`,
  );
}

function isTextColumn(name: string, file: Description): boolean {
  const isColumn = file.columns ? indexIn(file, file.columns, name) >= 0 : /^\d+$/.test(name);
  return isColumn && columnOf(file, name).type === 'string';
}

/** A stage that cannot see the header would take the name for the derived column, and read it in that one's notation. */
function refuseShadowed(name: string, given: Description): void {
  const derived = given.names[indexIn(given, given.names, name)] ?? name;
  if (derived === name || !given.columns?.includes(name) || !given.columns.includes(derived)) return;
  if (columnOf(given, derived).comparesAsText) return;
  throw new Refusal(
    'ERR_UNKNOWN_FIELD',
    `The name ${quoted(name)} could mean ${quoted(derived)}, which differs only in letter case. Give the new column another name.`,
  );
}

/** Only a column without a type can hold an object. */
function leadsIntoValue(name: string, columns: readonly string[], given: Description): boolean {
  if (!name.includes('.')) return false;
  return columns.some((column) => name.startsWith(`${column}.`) && columnOf(given, column).type === undefined);
}

function canMean(name: string, columns: readonly string[], ignoresCase: boolean, mayNest: boolean): boolean {
  if (columns.includes(name) || (ignoresCase && findColumn(columns, name) >= 0)) return true;
  return mayNest && name.includes('.') && columns.some((column) => name.startsWith(`${column}.`));
}

function describeUnknown(name: string, columns: readonly string[], maker: string): string {
  const listed = columns.map(quoted).join(', ');
  return `There is no column ${quoted(name)}.${didYouMean(name, columns)} The columns are ${listed}, as ${maker} gives them.`;
}

function withExtraColumns({ names, extraColumns = 0 }: CsvDialect): string[] | undefined {
  return (
    names && [...names, ...Array.from({ length: extraColumns }, (_, index) => extraName(names, names.length + index))]
  );
}
