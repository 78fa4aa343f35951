import { InvalidArgumentError } from 'commander';
import { ungroup } from '../bytes/numerals.js';
import { type ColumnType, convertCell } from '../csv/cell-types.js';
import { findColumn } from '../csv/column-names.js';
import { parseDate } from '../csv/dates.js';
import { type CsvOptions, resolveNotation } from '../csv/options.js';
import { parseDuration } from '../csv/time-counts.js';
import { quoted } from '../errors/printable.js';
import type { NdjsonOptions } from '../transforms/ndjson.js';
import type { Comparable, Comparison } from '../transforms/where/comparison.js';
import { ENDS_IN_YEAR } from '../transforms/where/type-doubts.js';
import type { ReshapeFlags } from './reshaping.js';
import { warn } from './terminal.js';

const RELATIONS = { '>': 'gt', '>=': 'gte', '<': 'lt', '<=': 'lte' } as const;

/** One `--where`. */
export interface Condition {
  field: string;
  sign: '=' | '!=' | keyof typeof RELATIONS;
  text: string;
}

type Reading = CsvOptions & NdjsonOptions & ReshapeFlags & { ignoreCase?: boolean };

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
/** Such as `1,000`, `$5` or `10k`, but not the start of a date or a time, which sorts well as text. */
const NEARLY_NUMBER = /^[+-]?\p{Sc}?\d[\d.,_' ]*[\p{L}\p{Sc}%]*$/u;
const LITERALS = new Map<string, Comparable>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

export function parseCondition(given: string): Condition {
  const [, field, sign, text] =
    /^([^=]*[^=!<>])(=)(.*)$/s.exec(given) ?? /^([^<>]*?[^<>\s])\s*(!=|[<>]=?)\s*((?![<>=]).*)$/s.exec(given) ?? [];
  if (!field)
    throw new InvalidArgumentError('Give it as field=value, or with !=, >, >=, < or <=, in quotes for the shell.');
  return { field, sign: sign as Condition['sign'], text };
}

/** The arguments of one `where()` after another. Several `=` on one field mean any of them, and all else must hold. */
export function toWhereArguments(
  conditions: readonly Condition[],
  isCsv: boolean,
  flags: Reading,
): Record<string, unknown>[] {
  const equals = new Map<string, Comparable[]>();
  const comparisons: Record<string, Comparison>[] = [];
  for (const { field, sign, text } of conditions) {
    if (text.startsWith('='))
      warn(`--where compares ${quoted(field)} with ${quoted(text)}. For ${quoted(text.slice(1))}, write one = only.`);
    if (sign === '=' && /^[<>]\s*[+-]?\.?\d/.test(text))
      warn(
        `--where looks for the text ${quoted(text)} in ${quoted(field)}. To compare, write ${text[0]}= or ${text[0]}.`,
      );
    if (sign !== '=' && sign !== '!=') {
      comparisons.push({ [field]: { [RELATIONS[sign]]: readBound(field, text, flags) } });
      continue;
    }
    const choices = isCsv || typeOf(field, flags) ? cellReadings(field, text, flags) : readings(text, flags);
    if (sign === '!=') comparisons.push({ [field]: { not: choices } });
    else equals.set(field, [...(equals.get(field) ?? []), ...choices]);
  }
  return equals.size > 0 ? [Object.fromEntries(equals), ...comparisons] : comparisons;
}

/** As a cell of its column, if that has a type; and otherwise a number, a time or a text, by how it looks. */
function readBound(field: string, text: string, flags: Reading): Comparable {
  if (text === '') throw new TypeError(`--where compares ${quoted(field)} with nothing. Put a value after the sign.`);
  const type = typeOf(field, flags);
  if (type) return readCell(field, text, type, flags);
  const { decimal, thousands } = resolveNotation(flags);
  const digits = ungroup(text.trim(), thousands);
  if (/^[+-]?\d{16,}$/.test(digits)) return BigInt(digits);
  const numeral = decimal === ',' ? digits.replace(',', '.') : digits;
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(numeral)) return Number(numeral);
  const time = parseDate(text.trim(), flags.dateFormat);
  if (parseDuration(text.trim(), decimal) !== undefined)
    warn(
      `--where compares ${quoted(field)} with ${quoted(text)} as text, by which 9ms comes after 10s. For a length of time, give it the type 'duration', with --cast FIELD:duration.`,
    );
  else if (!time && !ENDS_IN_YEAR.test(text) && NEARLY_NUMBER.test(digits))
    warn(
      `--where compares ${quoted(field)} with ${quoted(text)} as text, by which 9 comes after 10. For a number, write plain digits.`,
    );
  return time ?? text;
}

/** A shell has only strings, so `404` also means the number where a field has types. */
function readings(text: string, flags: Reading): Comparable[] {
  const literal = LITERALS.get(flags.ignoreCase ? text.toLowerCase() : text);
  if (literal !== undefined) return [text, literal];
  if (!JSON_NUMBER.test(text)) return [text];
  const isBig = /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) && flags.bigIntegers !== 'number';
  return [text, isBig ? BigInt(text) : Number(text)];
}

/** The value is read as a cell of its column would be. */
function cellReadings(field: string, text: string, flags: Reading): Comparable[] {
  const { columns, nulls, ragged, missingColumns } = flags;
  if (nulls?.includes(text) || (text === '' && (columns || flags.cast || nulls || ragged || missingColumns)))
    return [text, null];
  return [readCell(field, text, typeOf(field, flags) ?? 'string', flags)];
}

function typeOf(field: string, { columns = {}, cast = {}, rename = [] }: Reading): ColumnType | undefined {
  const [old = field] = rename.flat().find(([, name]) => name === field) ?? [];
  const among = (types: Record<string, ColumnType>, name: string): ColumnType | undefined =>
    Object.values(types)[findColumn(Object.keys(types), name)];
  return among(cast, field) ?? among(columns, old);
}

function readCell(field: string, text: string, type: ColumnType, flags: Reading): Comparable {
  try {
    return convertCell(text, field, type, resolveNotation(flags)) as Comparable;
  } catch (cause) {
    throw new TypeError(
      `--where compares ${quoted(field)}, a column of type ${typeof type === 'object' ? 'date' : type}, with ${quoted(text)}. Write the value as a cell of that type.`,
      { cause },
    );
  }
}
