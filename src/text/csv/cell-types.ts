import { Refusal } from '../../errors/fault.js';
import { messageOf, quoted } from '../../errors/printable.js';
import { type DecimalMark, parseNumeral } from '../bytes/numerals.js';

/** The type of a CSV column, or a function that converts a cell. */
export type ColumnType = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | ((cell: string) => unknown);

export const COLUMN_TYPES = ['string', 'number', 'bigint', 'boolean', 'date'];

const ISO_DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Converts a cell that is not empty. Throws a `Refusal` rather than guess. */
export function convertCell(cell: string, name: string, type: ColumnType, decimal: DecimalMark): unknown {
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
  if (type === 'number') return parseNumeral(text, name, decimal);
  if (type === 'bigint' && /^[+-]?\d+$/.test(text)) return BigInt(text);
  if (type === 'boolean' && /^(true|false|1|0)$/i.test(text)) return /^[t1]/i.test(text);
  const date = type === 'date' ? parseDate(text) : undefined;
  if (date) return date;
  const problem =
    type === 'date' ? describeDate(text) : `is not ${type === 'bigint' ? 'a whole number' : 'true, false, 1 or 0'}`;
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${quoted(cell)} in ${quoted(name)} ${problem}. Convert it with a function in columns.`,
  );
}

/** A time without a zone is UTC, so that the result does not depend on the machine. */
function parseDate(text: string): Date | undefined {
  const match = ISO_DATE.exec(text);
  if (!match) return undefined;
  const [, year, month, day, time = '00:00', zone = 'Z'] = match;
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const date = new Date(`${year}-${month}-${day}T${time}${offset}`);
  const isRealDay = new Date(`${year}-${month}-${day}`).getUTCDate() === Number(day);
  return isRealDay && !Number.isNaN(date.getTime()) ? date : undefined;
}

function describeDate(text: string): string {
  if (/^\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}/.test(text))
    return 'could be day-first or month-first; only ISO 8601 dates (2024-04-03) are read';
  return 'is not an ISO 8601 date, such as 2024-04-03 or 2024-04-03T10:00:00Z';
}
