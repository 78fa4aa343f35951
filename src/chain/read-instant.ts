import { isDate } from 'node:util/types';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { parseDate } from '../text/csv/dates.js';
import type { Settings } from './scope.js';

export function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

/** The milliseconds of a Date, or of a text that a `date` column would take. Throws a `Refusal` for anything else. */
export function readInstant(value: unknown, name: string, stage: string, { csvDateFormat }: Settings): number {
  const date = typeof value === 'string' ? parseDate(value.trim(), csvDateFormat) : value;
  if (isDate(date) && !Number.isNaN(date.getTime())) return date.getTime();
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${stage} needs a Date, or a text such as 2024-04-03T10:00:00Z, but ${quoted(name)} is ${quoted(value)}. Make it a Date in columns or map().`,
  );
}
