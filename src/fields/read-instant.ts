import { isDate } from 'node:util/types';
import { parseDate, putsDayAfterYear } from '../csv/dates.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import type { Field } from './field.js';

export function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

/** The milliseconds of a Date, or of a text that a `date` column would take. Throws a `Refusal` for anything else. */
export function readInstant(value: unknown, field: Field, stage: string): number {
  const date = typeof value === 'string' ? readDate(value.trim(), field, stage) : value;
  if (isDate(date) && !Number.isNaN(date.getTime())) return date.getTime();
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${stage} needs a Date, or a text such as 2024-04-03T10:00:00Z, but ${quoted(field.name)} is ${quoted(value)}. Make it a Date in columns or with cast().`,
  );
}

function readDate(text: string, field: Field, stage: string): Date | undefined {
  const { notation, isNotationAssumed } = field.column;
  const date = parseDate(text, notation.dateFormat);
  const plain = date && isNotationAssumed && putsDayAfterYear(notation.dateFormat) && parseDate(text, undefined);
  if (plain && plain.getTime() !== date.getTime()) {
    field.warn(
      'notation',
      `${stage} read the dates in ${quoted(field.name)} with the day before the month, as the file's dateFormat has them. If your code writes the month first, let it give a Date, and not text.`,
    );
  }
  return date;
}
