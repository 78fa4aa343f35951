import { suggest } from '../bytes/decorated-numbers.js';
import { invalidOption } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import { parseEpoch } from './time-counts.js';

type Part = 'year' | 'shortYear' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'half' | 'zone';
type Parts = Partial<Record<Part, string>>;

interface DateFormat {
  pattern: RegExp;
  /** What each group of the pattern holds. */
  parts: Part[];
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const MONTH_NUMBERS = new Map(
  MONTHS.flatMap((name, index) => [name, name.slice(0, 3)].map((form) => [form, index + 1] as const)),
).set('sept', 9);
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*';
const ZONE = String.raw`Z|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?|(?:UTC|GMT)(?:[+-]\d(?::\d\d)?)?`;
const TIME = String.raw`(?:(?:T|,? |:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap]m))?)?(?: ?((?<=[ m]|:\d\d|[.,]\d+)(?:${ZONE})))?`;
const TIME_PARTS: Part[] = ['hour', 'minute', 'second', 'fraction', 'half', 'zone'];

/** Those in which the day cannot be taken for the month. */
const UNAMBIGUOUS: DateFormat[] = (
  [
    [String.raw`(\d{4})[-/.](\d\d?)[-/.](\d\d?)`, ['year', 'month', 'day']],
    [String.raw`(?:${WEEKDAY},? )?(\d\d?)\.?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4})`, ['day', 'month', 'year']],
    [String.raw`(?:${WEEKDAY},? )?([a-z]{3,9})\.?[- ](\d\d?)(?:st|nd|rd|th)?,?[- ](\d{4})`, ['month', 'day', 'year']],
  ] as [string, Part[]][]
).map(([day, parts]) => ({ pattern: new RegExp(`^${day}${TIME}$`, 'i'), parts: [...parts, ...TIME_PARTS] }));

/** Forms that are read only on request, since they lack a day or could be something else. */
const SUGGESTED = [
  'yyyy-MM',
  'yyyy/MM',
  'MM/yyyy',
  'MM.yyyy',
  'MMM yyyy',
  'MMM-yyyy',
  'MMM-yy',
  'yyyyMMddHHmmss',
  'yyyyMMdd HHmmss',
  'yyyyMMdd HH:mm:ss',
  'ddMMMyy',
  "yyyyMMdd'T'HHmmss",
  "yyyyMMdd'T'HHmmssX",
  'yyyy年M月d日',
  'MMM d, yy',
  'd. M. yyyy',
  'EEE MMM d HH:mm:ss yyyy',
  'EEE MMM d HH:mm:ss X yyyy',
];

const NUMBERED: Record<string, Part> = { M: 'month', d: 'day', H: 'hour', h: 'hour', m: 'minute', s: 'second' };
const formats = new Map<string, DateFormat>();

/** A time without a zone is UTC, so that the result does not depend on the machine. */
export function parseDate(text: string, dateFormat: string | undefined): Date | undefined {
  if (dateFormat !== undefined) {
    const parts = matchParts(text, compileDateFormat(dateFormat));
    if (parts || putsDayAfterYear(dateFormat)) return parts && toDate(parts);
  }
  for (const format of UNAMBIGUOUS) {
    const parts = matchParts(text, format);
    if (parts) return toDate(parts);
  }
  return undefined;
}

/** In such a format, nothing that starts with a year is unambiguous. */
export function putsDayAfterYear(dateFormat: string | undefined): boolean {
  const parts = dateFormat === undefined ? [] : compileDateFormat(dateFormat).parts;
  return parts[0] === 'year' && parts[1] === 'day';
}

/** Throws a TypeError for a token that is not read, and for a format that does not settle the day. */
export function compileDateFormat(dateFormat: string, subject = 'dateFormat'): DateFormat {
  const known = formats.get(dateFormat);
  if (known) return known;
  if (/%[a-z]/i.test(dateFormat))
    throw invalidOption(
      subject,
      dateFormat,
      "in Unicode tokens, such as 'dd.MM.yyyy HH:mm', and not those of strftime",
    );
  const tokens = dateFormat.match(/'(?:[^']|'')+'|''|([a-z])\1*|./gis) ?? [];
  const parts: Part[] = [];
  const isNumber = (token = ''): boolean => /^([yuS]+|[MdHhms]{1,2})$/.test(token);
  const sources = tokens.map((token, index) => {
    if (!/^[a-z]/i.test(token)) return literalSource(token);
    if (/^E{3,4}$/.test(token)) return WEEKDAY;
    const [part, source] = readToken(token, isNumber(tokens[index - 1]) || isNumber(tokens[index + 1]), subject);
    parts.push(part);
    return `(${source})`;
  });
  const hasDay = parts.includes('month') && (parts.includes('year') || parts.includes('shortYear'));
  if (!hasDay || new Set(parts).size < parts.length)
    throw invalidOption(
      subject,
      dateFormat,
      "a format with one year and one month (MM; mm is minutes), such as 'dd.MM.yyyy'",
    );
  if (tokens.some((token) => token[0] === 'h') !== parts.includes('half'))
    throw invalidOption(subject, dateFormat, 'a format with both h and a, or else with H for the hours to 23');
  const format = { pattern: new RegExp(`^${sources.join('')}$`, 'i'), parts };
  formats.set(dateFormat, format);
  return format;
}

/** Why a text is no date, and what would read it. */
export function explainDate(text: string, dateFormat: string | undefined): string {
  if (/^0000-00-00( 00:00:00)?$/.test(text)) return `is how MySQL spells no date. Set nulls: ['${text}']`;
  const foreign = explainOtherTime(text);
  if (foreign) return foreign;
  if (dateFormat !== undefined) {
    const [fitting] = /dateFormat: (['"]).*\1/.exec(explainDate(text, undefined)) ?? [];
    return `is not a real date in the format ${quoted(dateFormat)}. Correct it, or ${fitting ? `set ${fitting}` : 'change dateFormat'}`;
  }
  const [, first, mark, second, year, rest] =
    /^(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)((?:,? |T)\d\d?:[\d:.,]+(?: ?[ap]m)?(?: ?(?:Z|UTC|[+-][\d:]+))?|)$/i.exec(
      text,
    ) ?? [];
  if (first) {
    const tail = `${mark}${'y'.repeat(year.length)}${guessTimeFormat(rest)}`;
    const orders = [`dd${mark}MM`, `MM${mark}dd`];
    const fitting = orders.filter((order) =>
      parseDate(`${first}${mark}${second}${mark}${year}`, `${order}${mark}${'y'.repeat(year.length)}`),
    );
    if (fitting.length === 0)
      return 'is not a real date, day-first or month-first. Correct it, or convert it with a function in columns';
    const options = fitting.map((order) => showOption(order + tail));
    return `is in a form that files use day-first or month-first. Set ${options.join(' or ')}, or convert it with a function in columns`;
  }
  const [, gap, time] = /^\d\d?([-/ ])[a-z]{3}\1\d\d( \d\d?:.*|)$/i.exec(text) ?? [];
  if (gap) return `has a year of two digits. Set dateFormat: 'dd${gap}MMM${gap}yy${guessTimeFormat(time)}'`;
  const suggested = SUGGESTED.find((format) => parseDate(text, format));
  if (suggested) return `is in a form that is read only on request. Set ${showOption(suggested)}`;
  if (/^(19|20)\d\d[01]\d[0-3]\d$/.test(text)) return "could be a number. Set dateFormat: 'yyyyMMdd'";
  if (UNAMBIGUOUS.some((format) => matchParts(text, format))) {
    const month = /[a-z]{3,9}/i.exec(text.replace(new RegExp(`^${WEEKDAY},? `, 'i'), ''))?.[0].toLowerCase();
    if (month && !/^\d{4}/.test(text) && !MONTH_NUMBERS.has(month))
      return 'is not a real date with an English month. Convert it with a function in columns';
    if (/^\d{4}/.test(text) && parseDate(text.slice(0, 10), 'yyyy-dd-MM') && !parseDate(text.slice(0, 10), undefined))
      return `is not a real date, unless its day comes before its month. If so, set ${showOption(`yyyy-dd-MM${guessTimeFormat(text.slice(10))}`)}`;
    return 'is not a real date: the calendar and clock of ISO 8601 have no such day or time. Correct it';
  }
  return 'is not a real date in a known form, such as ISO 8601 (2024-04-03T10:00:00Z). Set dateFormat, or convert it with a function in columns';
}

/** Counts of days or seconds, and other things that no format reads. */
function explainOtherTime(text: string): string | undefined {
  if (/^#{3,}$/.test(text))
    return 'is what a spreadsheet shows where a column is too narrow. Widen it, and export again';
  if (/^\d{5}([.,]\d+)?$/.test(text))
    return `may be Excel's count of days since 1900. ${suggest("new Date(Math.round((Number(cell.replace(',', '.')) - 25569) * 86400) * 1000)")}`;
  if (/^\d{9}/.test(text) && parseEpoch(text, '.')) {
    const unit = ['', 'milli', 'micro', 'nano'][Math.floor(text.search(/\D|$/) / 3) - 3];
    return `may be a count of ${unit}seconds since 1970. Give it the type 'epoch' in columns`;
  }
  if (/^\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[ap]m)?$/i.test(text)) return "is a time with no day. Give it the type 'string'";
  if (/^(19|20)\d\d$/.test(text)) return "is a year alone. Give it the type 'number'";
  if (/^\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT[+-]\d{4} \(.*\)$/.test(text))
    return `ends in the name of its zone, as JavaScript prints a Date. ${suggest('new Date(cell)')}`;
  const [, zone] = /:\d\d(?:[.,]\d+)?(?: ?[AP]M)? (?!UTC|GMT)([A-Z]{1,4}T|MES?Z|MSK)(?: \d{4})?$/.exec(text) ?? [];
  return (
    zone &&
    `names its zone as ${zone}, and such names are not unique. Convert it with a function in columns that puts the offset in its place`
  );
}

function showOption(dateFormat: string): string {
  return dateFormat.includes("'") ? `dateFormat: "${dateFormat}"` : `dateFormat: '${dateFormat}'`;
}

function guessTimeFormat(time: string): string {
  return time
    .replace(/^T/, "'T'")
    .replace(/ ?[ap]m$/i, (half) => half.replace(/\w+/, 'a'))
    .replace(/(?<=:\d\d(?:[.,]\d+)? ?)(Z|UTC|[+-]\d\d:?\d\d)$/, 'XXX')
    .replace(/\d\d?:\d\d/, /[ap]m$/i.test(time) ? 'h:mm' : 'HH:mm')
    .replace(/:\d\d/, ':ss')
    .replace(/\d/g, 'S');
}

/** A number may lack its leading zero, unless only its length tells it from the next. */
function readToken(token: string, isPacked: boolean, subject: string): [Part, string] {
  if (/^(y|yyyy|uuuu)$/.test(token)) return ['year', String.raw`\d{4}`];
  if (token === 'yy') return ['shortYear', String.raw`\d\d`];
  if (/^M{3,4}$/.test(token)) return ['month', '[a-z]{3,9}'];
  if (token[0] === 'S') return ['fraction', String.raw`\d{1,9}`];
  if (token === 'a') return ['half', '[ap]m'];
  if (/^[XxZ]/.test(token)) return ['zone', ZONE];
  if (token.length <= 2 && NUMBERED[token[0]])
    return [NUMBERED[token[0]], isPacked && token.length === 2 ? String.raw`\d\d` : String.raw`\d\d?`];
  const hint = /^[YD]/.test(token) ? `Write ${quoted(token.toLowerCase())}.` : 'Put plain letters in single quotes.';
  throw new TypeError(`${subject} has the token ${quoted(token)}, which is not read. ${hint}`);
}

function literalSource(token: string): string {
  const text = token.length > 2 ? token.slice(1, -1) : token;
  return text
    .replaceAll("''", "'")
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replaceAll(' ', String.raw`\s{1,2}`);
}

function matchParts(text: string, { pattern, parts }: DateFormat): Parts | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  const found: Parts = {};
  for (let index = 0; index < parts.length; index++) found[parts[index]] = match[index + 1];
  return found;
}

function toDate(parts: Parts): Date | undefined {
  const { shortYear, month: monthText = '', half, fraction, zone } = parts;
  // As POSIX has it.
  const year = shortYear ? Number(shortYear) + (Number(shortYear) < 69 ? 2000 : 1900) : Number(parts.year);
  const month = Number(monthText) || (MONTH_NUMBERS.get(monthText.toLowerCase()) ?? 0);
  const day = Number(parts.day ?? 1);
  const minute = Number(parts.minute ?? 0);
  const second = Number(parts.second ?? 0);
  const millisecond = fraction ? Number(fraction.slice(0, 3).padEnd(3, '0')) : 0;
  let hour = Number(parts.hour ?? 0);
  if (half && (hour < 1 || hour > 12)) return undefined;
  if (half) hour = (hour % 12) + (/^p/i.test(half) ? 12 : 0);
  const time = ((hour * 60 + minute) * 60 + second) * 1000 + millisecond;
  if (month < 1 || month > 12 || minute > 59 || second > 59 || time > 24 * 3_600_000) return undefined;
  const date = new Date(0);
  const midnight = date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCDate() !== day) return undefined;
  return Number.isNaN(date.setTime(midnight + time - (zone ? offsetMinutes(zone) : 0) * 60_000)) ? undefined : date;
}

function offsetMinutes(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?/.exec(zone) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return Number.NaN;
  return (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -1 : 1);
}
