import { isDate } from 'node:util/types';
import { isDigit, MINUS, ZERO } from '../../bytes/ascii.js';
import { readShortNumeral, tryNumeral } from '../../bytes/numerals.js';
import { parseDate, putsDayAfterYear } from '../../csv/dates.js';
import { parseDuration } from '../../csv/time-counts.js';
import { quoted } from '../../errors/printable.js';
import type { Field } from '../../fields/field.js';
import { CONVERTED, ESCAPED_TEXT, KIND_BITS, KIND_MASK, NUMBER, TEXT } from '../../kernel/spans.js';
import type { Rows } from '../../rows/rows.js';
import { boundsOf, isComparison, RELATIONS } from './comparison.js';

/** Day-first or month-first, which no order of text suits. */
export const ENDS_IN_YEAR = /^\d\d?([/.-])\d\d?\1(\d{4}|\d\d)(?![\d/.-])/;
const STARTS_WITH_YEAR = /^\d{4}[/.-]\d\d/;
const YEAR_LENGTH = 4;
const TRUE = /^(true|t|yes)$/i;
const FALSE = /^(false|f|no)$/i;

/** A bound that is a string, and the number that it may mean. */
interface TextBound {
  text: string;
  number: number;
  relation: keyof typeof RELATIONS;
}

/** What one condition compares a field with, by what that could mean. */
interface Meanings {
  choices: Set<unknown>;
  /** Choices that are numbers, and those that are numerals in strings. */
  numbers: Set<number>;
  numerals: Set<number>;
  numeralBounds: TextBound[];
  durationBounds: TextBound[];
  hasBoolean: boolean;
  time: string | Date | undefined;
}

/** The lists of a run are the same for each of its ranges, and may be long. */
const known = new WeakMap<object, Map<string, Meanings>>();

/** Warns where a condition compares a field as text, or with another type, and a type would give another result. */
export class TypeDoubts {
  private hasWarned = false;
  /** What follows the year in the text of a time that is compared with, if such texts are in the order of time. */
  private readonly yearMark: number | undefined;

  /** `isUntyped` says that any string may have been meant as a number, as on a command line. */
  static of(wanted: unknown, field: Field, isUntyped: boolean): TypeDoubts | undefined {
    const way = JSON.stringify([field.column.notation, isUntyped]);
    const byWay = (typeof wanted === 'object' && wanted && known.get(wanted)) || new Map<string, Meanings>();
    const meanings = byWay.get(way) ?? findMeanings(wanted, field, isUntyped);
    if (typeof wanted === 'object' && wanted) known.set(wanted, byWay.set(way, meanings));
    const { numbers, numerals, numeralBounds, durationBounds, hasBoolean, time } = meanings;
    const isPlain =
      numbers.size + numerals.size + numeralBounds.length + durationBounds.length === 0 && !hasBoolean && !time;
    return isPlain ? undefined : new TypeDoubts(meanings, field);
  }

  private constructor(
    private readonly meanings: Meanings,
    private readonly field: Field,
  ) {
    const { time } = meanings;
    const isSortable = typeof time === 'string' && /^\d{4}/.test(time);
    if (isSortable && !putsDayAfterYear(field.column.notation.dateFormat))
      this.yearMark = markOf(time.charCodeAt(YEAR_LENGTH));
  }

  checkRows(rows: Rows, span: number): void {
    const { entries, chosen, count, data } = rows;
    const looksAtNumbers = this.meanings.numerals.size > 0;
    for (let index = 0; index < count && !this.hasWarned; index++) {
      const at = rows.entryOf(chosen[index]) + span;
      const kind = entries[at + 1] & KIND_MASK;
      const isSuspect =
        kind === TEXT
          ? this.mayMislead(data, entries[at], entries[at + 1] >> KIND_BITS)
          : kind === ESCAPED_TEXT || kind === CONVERTED || (kind === NUMBER && looksAtNumbers);
      if (isSuspect) this.check(rows.cellAt(chosen[index], span));
    }
  }

  check(value: unknown): void {
    const { choices, numerals, time } = this.meanings;
    if (this.hasWarned) return;
    if (typeof value === 'string') this.checkText(value);
    else if (isDate(value) ? typeof time === 'string' && choices.has(time) : numerals.has(value?.valueOf() as number)) {
      const type = isDate(value) ? 'Date' : 'number';
      this.warn(
        `A condition compares ${quoted(this.field.name)} with text, which no ${type} in it equals. Give it a ${type}.`,
      );
    }
  }

  /** False for the usual cell, which then needs no string. */
  private mayMislead(data: Buffer, start: number, end: number): boolean {
    const { numbers, numeralBounds, hasBoolean, time } = this.meanings;
    const { comparesAsText, notation } = this.field.column;
    if (start === end) return false;
    if (this.meanings.durationBounds.length > 0) return true;
    if (time && !(end - start > YEAR_LENGTH && this.startsWithYear((at) => data[start + at]))) return true;
    // Of the words, only `true` and `false` start with a small letter and are this long.
    if (hasBoolean && end - start <= 5 && !(comparesAsText && end - start >= 4 && data[start] >= 0x61)) return true;
    if (numbers.size + numeralBounds.length === 0 || data[start] > ZERO + 9) return false;
    const number = readShortNumeral(data, start, end, notation.decimal.charCodeAt(0));
    if (Number.isNaN(number) || numeralBounds.length > 0) return true;
    return numbers.has(number) && !(comparesAsText && isBareInteger(data, start, end));
  }

  private checkText(text: string): void {
    const { choices, numbers, numeralBounds, durationBounds, hasBoolean, time } = this.meanings;
    const { comparesAsText, notation } = this.field.column;
    if (choices.has(text)) return;
    const isMatched = (value: unknown): boolean => comparesAsText && String(value) === text;
    if (time && !this.startsWithYear((at) => text.charCodeAt(at)) && looksLikeTime(text, notation.dateFormat)) {
      this.warnOfText(text, 'date');
      return;
    }
    const duration = durationBounds.length > 0 ? parseDuration(text, notation.decimal) : undefined;
    if (duration !== undefined && isMisordered(text, duration, durationBounds)) this.warnOfText(text, 'duration');
    const truth = hasBoolean && (TRUE.test(text) || FALSE.test(text)) ? TRUE.test(text) : undefined;
    if (truth !== undefined && choices.has(truth) && !isMatched(truth)) this.warnOfText(text, 'boolean');
    const number = numbers.size + numeralBounds.length > 0 ? tryNumeral(text, notation) : Number.NaN;
    if (Number.isNaN(number)) return;
    if (isMisordered(text, number, numeralBounds) || (numbers.has(number) && !isMatched(number)))
      this.warnOfText(text, 'number');
  }

  /** Whether a text starts as the time that it is compared with does. */
  private startsWithYear(codeAt: (index: number) => number): boolean {
    return isDigit(codeAt(1)) && isDigit(codeAt(2)) && markOf(codeAt(YEAR_LENGTH)) === this.yearMark;
  }

  private warnOfText(text: string, type: 'number' | 'boolean' | 'date' | 'duration'): void {
    const { name, column } = this.field;
    const isCell = column.comparesAsText && !column.isNotationAssumed;
    const convert = `give it the type '${type}' ${isCell ? 'in columns' : 'with cast()'}`;
    const bound = type === 'duration' ? 'number of milliseconds' : type;
    const needsFormat = isCell && type === 'date' && !parseDate(text.trim(), column.notation.dateFormat);
    this.warn(
      `A condition compares ${quoted(name)} as text, but ${quoted(text)} in it looks like a ${type}. To compare ${type}s, ${convert}${needsFormat ? ' and set dateFormat' : ''}, and compare it with a ${type === 'date' ? 'Date' : bound}.`,
    );
  }

  private warn(message: string): void {
    if (!this.hasWarned) this.field.warn('comparison', message);
    this.hasWarned = true;
  }
}

function findMeanings(wanted: unknown, { column: { notation } }: Field, isUntyped: boolean): Meanings {
  const choices = new Set([isComparison(wanted) ? wanted.not : wanted].flat());
  const bounds = isComparison(wanted) ? boundsOf(wanted) : [];
  const numbers = new Set(
    [...choices]
      .filter((choice) => /^(number|bigint)$/.test(typeof choice))
      .map(Number)
      .filter(isExact),
  );
  const texts = [...choices].filter((choice) => typeof choice === 'string');
  // A leading zero shows a code, which is rightly text.
  const toNumber = (text: string): number => (/^0\d/.test(text) ? Number.NaN : tryNumeral(text, notation));
  const numerals = texts.map(toNumber).filter((number) => isExact(number) && !numbers.has(number));
  const textBounds = bounds.flatMap(([relation, text]) =>
    typeof text === 'string' ? { relation, text, number: toNumber(text) } : [],
  );
  const time =
    [...choices].find(isDate) ??
    textBounds.map(({ text }) => text).find((text) => looksLikeTime(text, notation.dateFormat)) ??
    // An equal text is an equal time, so only a choice that is in another form than the cells can mislead.
    texts.find((text) => STARTS_WITH_YEAR.test(text) && parseDate(text, undefined));
  return {
    choices,
    numbers: isUntyped ? new Set([...numbers, ...numerals]) : numbers,
    numerals: new Set(isUntyped ? [] : numerals),
    numeralBounds: time ? [] : textBounds.filter(({ number }) => isExact(number)),
    // The command has warned of these already.
    durationBounds: (isUntyped ? [] : textBounds).flatMap((bound) => {
      const number = isExact(bound.number) ? undefined : parseDuration(bound.text, notation.decimal);
      return number === undefined ? [] : { ...bound, number };
    }),
    hasBoolean: choices.has(true) || choices.has(false),
    time,
  };
}

function isMisordered(text: string, number: number, bounds: readonly TextBound[]): boolean {
  return bounds.some(
    (bound) => RELATIONS[bound.relation](text, bound.text) !== RELATIONS[bound.relation](number, bound.number),
  );
}

function looksLikeTime(text: string, dateFormat: string | undefined): boolean {
  return ENDS_IN_YEAR.test(text) || /^\d{4}-\d\d(?!\d)/.test(text) || parseDate(text.trim(), dateFormat) !== undefined;
}

/** All digits are one mark, as in `yyyyMMdd`. */
function markOf(code: number): number {
  return isDigit(code) ? ZERO : code;
}

/** Past this, different numerals are one double. */
function isExact(number: number): boolean {
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER;
}

function isBareInteger(data: Buffer, start: number, end: number): boolean {
  const first = data[start] === MINUS ? start + 1 : start;
  for (let index = first; index < end; index++) if (!isDigit(data[index])) return false;
  return data[first] !== ZERO || end - start === 1;
}
