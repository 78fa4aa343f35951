import { explainDecorated, suggest } from '../bytes/decorated-numbers.js';
import {
  type DecimalMark,
  explainNullMarker,
  explainTotal,
  GROUPED,
  parseNumeral,
  type ThousandsMark,
  thousandsMarkOf,
  ungroup,
} from '../bytes/numerals.js';
import { Refusal } from '../errors/fault.js';
import { messageOf, quoted } from '../errors/printable.js';
import { explainDate, parseDate } from './dates.js';

/** The type of a CSV column, or a function that converts a cell. */
export type ColumnType = TypeName | ((cell: string) => unknown);

export type TypeName = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

export const COLUMN_TYPES = ['string', 'number', 'bigint', 'boolean', 'date'];

const BOOLEAN_PAIRS = ['y n', 'on off', 'wahr falsch', 'ja nein', 'vrai faux', 'oui non', 'verdadero falso'].map(
  (pair) => pair.split(' '),
);

const NAMES_CSV_OPTION = /\b(set|change) (nulls|comment|decimal|thousands|dateFormat)\b/i;

/** How a file writes its numbers and dates. */
export interface Notation {
  decimal: DecimalMark;
  thousands?: ThousandsMark;
  dateFormat?: string;
  /** Set where no option can change it, so that advice names none. */
  isFixed?: boolean;
}

export const PLAIN_NOTATION: Notation = { decimal: '.', isFixed: true };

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
  if (type === 'bigint') {
    const digits = ungroup(text, notation.thousands);
    if (/^[+-]?\d+$/.test(digits)) return BigInt(digits);
  }
  if (type === 'boolean' && /^(true|false|t|f|yes|no|1|0)$/i.test(text)) return /^[ty1]/i.test(text);
  const date = type === 'date' ? parseDate(text, notation.dateFormat) : undefined;
  if (date) return date;
  const problem = explainNullMarker(text) ?? explainCell(text, type, notation);
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${quoted(cell)} in ${quoted(name)} ${notation.isFixed ? adviseFunction(problem, type) : problem}.`,
  );
}

function adviseFunction(problem: string, type = 'number'): string {
  return NAMES_CSV_OPTION.test(problem)
    ? `cannot be read as a ${type}. Correct it, or convert it with a function in columns`
    : problem;
}

function explainCell(text: string, type: 'bigint' | 'boolean' | 'date', notation: Notation): string {
  const total = explainTotal(text);
  if (total) return `is no ${type}. ${total}`;
  if (type === 'date') return explainDate(text, notation.dateFormat);
  const remedy = 'Convert it with a function in columns';
  if (type === 'boolean') {
    const known = BOOLEAN_PAIRS.find((pair) => pair.includes(text.toLowerCase()));
    const lookUp = known && suggest(`({ ${known[0]}: true, ${known[1]}: false })[cell.toLowerCase()]`);
    return `is not yes, no, t, f, true, false, 1 or 0. ${lookUp ?? remedy}`;
  }
  if (/^[+-]?\d([.,]\d+)?e\+?\d+$/i.test(text))
    return "is not a whole number as it is written: a spreadsheet has probably rounded off its last digits. Export the column as text, or give it the type 'number'";
  if (/^[+-]?\d+\.00?$/.test(text))
    return `is not a whole number as it is written. ${suggest("BigInt(cell.replace(/\\.0+$/, ''))")}`;
  const decorated = explainDecorated(text, notation.decimal);
  if (decorated) return `is not a whole number: ${decorated}`;
  const isGrouped = !notation.thousands && text.length < 400 && GROUPED.test(text);
  return `is not a whole number. ${isGrouped ? `If its digits are grouped, set ${thousandsMarkOf(text)}` : remedy}`;
}
