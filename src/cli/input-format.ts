import { ignore } from '../chain/pending.js';
import { findColumn } from '../csv/column-names.js';
import type { CsvOptions } from '../csv/options.js';
import { quoted } from '../errors/printable.js';
import { extensionOf, formatOfName } from '../sinks/formats/format.js';
import { pathOf } from '../sources/listing/absolute-path.js';
import { splitExclusions } from '../sources/listing/exclusions.js';
import { classifyInput, findFiles } from '../sources/listing/list-inputs.js';
import { OwnFiles } from '../sources/listing/own-files.js';
import { pickOptions } from './flag-table.js';
import { CSV_FLAGS, type Flags, type FormatFlag, OPTION_FLAGS } from './flags.js';
import { nameMembers } from './member-names.js';
import { placesWritten } from './places-written.js';
import { reshapes } from './reshaping.js';

/**
 * By `--format`, else by the files' extensions, else CSV or JSON if one of its flags is given. A `.json` file is lines of
 * text unless fields are read.
 */
export async function chooseFormat(files: string[], flags: Flags, readsFields = false): Promise<FormatFlag> {
  // A flag that has only a form with --no- is true until it is given. With --parse, --columns types the groups.
  const csvFlag = Object.entries(pickOptions(flags.parse ? { ...flags, columns: undefined } : flags, CSV_FLAGS)).some(
    ([name, value]) => value !== undefined && (value !== true || OPTION_FLAGS[name].help),
  );
  if (flags.parse) {
    if (!csvFlag && flags.at === undefined && (flags.format ?? 'text') === 'text') return 'text';
    throw new TypeError('--parse reads lines of text. Leave out --format, and the flags of CSV and JSON.');
  }
  const names = await namesOf(files, flags);
  const flagged = flags.at === undefined ? 'text' : 'json';
  const fallback = csvFlag ? 'csv' : flagged;
  const impliesJson =
    !csvFlag && (readsFields || reshapes(flags) || flags.where !== undefined || flags.allowNaN || flags.to === 'json');
  const formats = names.map(
    (name) => formatOfName(name) ?? (impliesJson && extensionOf(name) === 'json' ? 'json' : fallback),
  );
  const odd = formats.findIndex((format) => format !== formats[0]);
  if (!flags.format && odd > 0) {
    throw new TypeError(
      `${quoted(names[0])} looks like ${formats[0]}, but ${quoted(names[odd])} like ${formats[odd]}. Say which with --format, or leave one out with '!pattern'.`,
    );
  }
  const isTabbed = names.length > 0 && names.every((name) => extensionOf(name) === 'tsv');
  const format = flags.format ?? (isTabbed ? 'tsv' : (formats[0] ?? fallback));
  if (flags.at !== undefined && format !== 'json')
    throw new TypeError(`--at needs JSON, but the input is read as ${format}. Add --format json, or leave it out.`);
  if (csvFlag && !isCsv(format))
    throw new TypeError(
      `The CSV flags need CSV, but the input is read as ${format}. Add --format csv, or leave them out.`,
    );
  return format;
}

/** A glob stands for the files that it matches, since `*.csv*` or `data/*` has no extension of its own. */
async function namesOf(files: string[], flags: Flags): Promise<string[]> {
  const { format, header, rejects, onFileError } = flags;
  const sources = classifyInput(files.filter((file) => file !== '-'));
  // The form is that of curl. The value is not shown, since it may be a credential.
  if (Array.isArray(header) && /^[\w-]+: /.test(header[0]) && sources.some(({ kind }) => kind === 'url'))
    throw new TypeError('--header names CSV columns. For a header of the request, use --http-header.');
  const written = new OwnFiles([
    ...placesWritten(flags),
    ...(rejects === undefined ? [] : [{ path: pathOf(rejects) }]),
  ]);
  const isWritten = written.has.bind(written);
  const names: string[][] = [];
  const { included, exclusions } = await splitExclusions(sources);
  for (const source of included) {
    const isGlob = !format && source.kind === 'path' && !source.isLiteral;
    // A glob without a match is for the run to refuse, or to wait for.
    const found = isGlob ? await findFiles(source, isWritten, exclusions).catch(ignore) : undefined;
    names.push(found?.map(({ name }) => name) ?? (await exclusions.filter([source.name as string])));
  }
  return format ? names.flat() : nameMembers(names.flat(), exclusions, onFileError === 'skip');
}

export function isCsv(format: FormatFlag): boolean {
  return format === 'csv' || format === 'tsv';
}

/** `fields` are those that the command names, which `--columns` must not leave out. */
export function toCsvOptions(flags: Flags, fields: string[]): CsvOptions {
  const { strict, columns } = flags;
  const others = fields.filter(
    (field) => columns && flags.otherColumns !== 'keep' && findColumn(Object.keys(columns), field) < 0,
  );
  return {
    ...pickOptions(flags, CSV_FLAGS),
    trim: flags.trim && !strict,
    separator: flags.separator ?? (flags.format === 'tsv' ? '\t' : undefined),
    columns: columns && { ...columns, ...Object.fromEntries(others.map((field) => [field, 'string'])) },
  };
}
