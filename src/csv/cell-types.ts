import { explainDecorated, suggest } from '../bytes/decorated-numbers.js';
import {
  type DecimalMark,
  explainNullMarker,
  explainTotal,
  GROUPED,
  parseNumeral,
  type ThousandsMark,
  thousandsMarkOf,
  tryNumeral,
  ungroup,
} from '../bytes/numerals.js';
import { expectOneOf, invalidOption } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { messageOf, quoted } from '../errors/printable.js';
import { compileDateFormat, explainDate, parseDate } from './dates.js';
import { explainDuration, explainEpoch, parseDuration, parseEpoch } from './time-counts.js';

/** The type of a column, a date with its own format, or a function that converts a cell. */
export type ColumnType = TypeName | 'epoch' | 'duration' | { readonly date: string } | ((cell: string) => unknown);

/** What the values of a column are, however its cells write them. */
export type TypeName = 'string' | 'number' | 'integer' | 'bigint' | 'boolean' | 'date';

type ReadType = Exclude<ColumnType & string, 'string' | 'number'>;

export const COLUMN_TYPES = ['string', 'number', 'integer', 'bigint', 'boolean', 'date', 'epoch', 'duration'];

const BOOLEAN_PAIRS = ['y n', 'on off', 'wahr falsch', 'ja nein', 'vrai faux', 'oui non', 'verdadero falso'].map(
  (pair) => pair.split(' '),
);

const NAMES_CSV_OPTION = /\b(set|change) (nulls|comment|decimal|thousands)\b/i;

/** How a file writes its numbers and dates. */
export interface Notation {
  decimal: DecimalMark;
  thousands?: ThousandsMark;
  dateFormat?: string;
  /** Set where no option can change it, so that advice names none. */
  isFixed?: boolean;
}

export const PLAIN_NOTATION: Notation = { decimal: '.', isFixed: true };

export function expectColumnType(name: string, type: unknown): void {
  const subject = `The type of column ${quoted(name)}`;
  if (typeof type === 'function') return;
  if (typeof type !== 'object' || type === null) {
    expectOneOf(subject, type ?? null, COLUMN_TYPES);
    return;
  }
  const { date, ...others } = type as { date?: unknown };
  if (typeof date !== 'string' || Object.keys(others).length > 0)
    throw invalidOption(subject, type, "the name of a type, a function, or a format such as { date: 'dd.MM.yyyy' }");
  compileDateFormat(date, `The date format of column ${quoted(name)}`);
}

/** Absent for a function, whose values can be of any type. */
export function typeNameOf(type: ColumnType): TypeName | undefined {
  if (typeof type === 'function') return undefined;
  if (typeof type === 'object' || type === 'epoch') return 'date';
  return type === 'duration' ? 'number' : type;
}

/** Converts a cell that is not empty. Throws a `Refusal` rather than guess. */
export function convertCell(cell: string, name: string, type: ColumnType, notation: Notation): unknown {
  if (typeof type === 'function') {
    try {
      return type(cell);
    } catch (thrown) {
      throw new Refusal('ERR_STAGE', `The function of column ${quoted(name)} threw: ${messageOf(thrown)}`, thrown);
    }
  }
  if (type === 'string') return cell;
  const text = cell.trim();
  if (text === '') return null;
  if (type === 'number')
    return parseNumeral(
      text,
      name,
      notation.decimal,
      notation.thousands,
      notation.isFixed ? adviseFunction : undefined,
    );
  const [named, dateFormat] = typeof type === 'object' ? (['date', type.date] as const) : [type, notation.dateFormat];
  const value = readCell(text, named, notation, dateFormat);
  if (value !== undefined) return value;
  let problem = explainNullMarker(text) ?? explainCell(text, named, { ...notation, dateFormat });
  if (notation.isFixed || typeof type === 'object') problem = adviseOwnFormat(problem);
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${quoted(cell)} in ${quoted(name)} ${notation.isFixed ? adviseFunction(problem, named) : problem}.`,
  );
}

function readCell(text: string, type: ReadType, notation: Notation, dateFormat: string | undefined): unknown {
  if (type === 'date') return parseDate(text, dateFormat);
  if (type === 'boolean') return /^(true|false|t|f|yes|no|1|0)$/i.test(text) ? /^[ty1]/i.test(text) : undefined;
  const digits = ungroup(text, notation.thousands);
  if (type === 'epoch') return parseEpoch(digits, notation.decimal);
  if (type === 'duration') return parseDuration(digits, notation.decimal);
  if (type === 'bigint') return /^[+-]?\d+$/.test(digits) ? BigInt(digits) : undefined;
  // Three zeros may be a group of digits, as in 1.000.
  const [, whole, mark = notation.decimal] = /^([+-]?\d+)(?:([.,])00?)?$/.exec(digits.replace(/^−/, '-')) ?? [];
  return mark === notation.decimal && Number.isSafeInteger(Number(whole)) ? Number(whole) || 0 : undefined;
}

/** For a column that `dateFormat` does not reach. */
function adviseOwnFormat(problem: string): string {
  const give = (initial: string): string => `${initial === 'S' ? 'G' : 'g'}ive it the type `;
  return problem
    .replace(/\b([Ss])et (?=dateFormat: )/, (_, initial) => give(initial))
    .replace(/dateFormat: ("[^"]*"|'[^']*')/g, '{ date: $1 }')
    .replace('Set dateFormat', "Give its format, as in { date: 'dd.MM.yyyy' }")
    .replace('change dateFormat', 'change the format');
}

function adviseFunction(problem: string, type = 'number'): string {
  return NAMES_CSV_OPTION.test(problem)
    ? `cannot be read as ${/^[ie]/.test(type) ? 'an' : 'a'} ${type}. Correct it, or convert it with a function in columns`
    : problem;
}

function explainCell(text: string, type: ReadType, notation: Notation): string {
  const total = explainTotal(text);
  if (total) return `is no ${type}. ${total}`;
  if (type === 'date') return explainDate(text, notation.dateFormat);
  if (type === 'epoch') return explainEpoch(text, notation.decimal);
  if (type === 'duration') return explainDuration(text, notation.decimal);
  const remedy = 'Convert it with a function in columns';
  if (type === 'boolean') {
    const known = BOOLEAN_PAIRS.find((pair) => pair.includes(text.toLowerCase()));
    const lookUp = known && suggest(`({ ${known[0]}: true, ${known[1]}: false })[cell.toLowerCase()]`);
    return `is not yes, no, t, f, true, false, 1 or 0. ${lookUp ?? remedy}`;
  }
  const digits = ungroup(text, notation.thousands);
  if (/^[+-]?\d+$/.test(digits)) return "has more digits than a number holds. Give it the type 'bigint'";
  if (/^[+-]?\d([.,]\d+)?e\+?\d+$/i.test(text))
    return "is not a whole number as it is written: a spreadsheet has probably rounded off its last digits. Export the column as text, or give it the type 'number'";
  if (type === 'bigint' && /^[+-]?\d+\.00?$/.test(text))
    return `is not a whole number as it is written. ${suggest("BigInt(cell.replace(/\\.0+$/, ''))")}`;
  const decorated = explainDecorated(text, notation.decimal);
  if (decorated) return `is not a whole number: ${decorated}`;
  const isGrouped = !notation.thousands && text.length < 400 && GROUPED.test(text);
  if (type === 'integer' && !isGrouped && !Number.isNaN(tryNumeral(text, notation)))
    return "is not written as a whole number. Correct it, or give it the type 'number'";
  return `is not a whole number. ${isGrouped ? `If its digits are grouped, set ${thousandsMarkOf(text)}` : remedy}`;
}
