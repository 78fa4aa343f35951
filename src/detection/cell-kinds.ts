import { explainNullMarker } from '../bytes/numerals.js';
import type { SampleRow } from './sample-rows.js';

export const NUMERIC = /^[-+$€£(]?\d[\d.,:/ -]*[%)]?$/;
export const YEAR = /^(19|20)\d\d$/;
/** So many rows show what a column holds, and notes seldom run to so many lines. */
export const ENOUGH_ROWS = 20;

/** The kinds of value that no column is named like. A cell has the first that it matches, and is otherwise text. */
const TYPES = Object.entries({
  date: /^\d{1,4}([-/]\d\d?|\.\d\d?\.\d)|^\d\d?:\d\d|^\d{4}[年년] ?\d\d?[月월]/,
  number: new RegExp(String.raw`${NUMERIC.source}|^[-+]?\.?\d[\d.,]*([eE][-+]?\d+)?$`),
  day: /^(\d\d?\.?[-/ ]\p{L}{3,9}\.?|\p{L}{3,9}\.? \d\d?,)[-/ ]\d{2,4}\b|^(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) \d\d? \d{4}\b/u,
  boolean: /^(true|false)$/i,
  address: /^([\w.+-]{1,64}@[\w-]+\.|https?:\/\/)\S+$/,
  code: /^([A-Z]{1,5}[-_]?\d{3,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/,
});
const COMMON_NAME = new RegExp(
  '(^|[ _.])(id|name|key|code|type|kind|status|state|level|category|class|group|title|label|description|text|note|comment|' +
    'date|time|day|month|year|value|amount|price|cost|count|number|quantity|score|age|sex|gender|user|owner|customer|' +
    String.raw`product|item|email|phone|address|url|city|country|region|site|location|role|team|colou?r|qty)s?$|\?$`,
  'i',
);
/** The words with which exports label their notes, in several languages. Each is the source of a RegExp. */
const NOTE_WORDS = [
  'account bank iban bic currency balance period from to start end by author owner operator project source version',
  'units? zone filters? rows records report export(ed)? generated created printed downloaded updated notes?',
  'instrument serial firmware wavelength',
  String.raw`konto\p{L}* kunde inhaber währung zeitraum von bis \p{L}*saldo stand quelle`,
  'compte devise période du au solde cuenta titular moneda desde hasta conto valuta dal al rekening rachunek hesap bakiye',
  String.raw`сч[её]т\p{L}? клиент период валюта остаток`,
].flatMap((line) => line.split(' '));
const LONGEST_KEY = 60;
/** It is made on first use, since its classes of letters take long to compile. */
let noteWord: RegExp | undefined;

export function typeOf(cell: string): string {
  return TYPES.find(([, pattern]) => pattern.test(cell))?.[0] ?? 'text';
}

export function isText(cell: string): boolean {
  return typeOf(cell) === 'text';
}

/** The cells of a column that are neither empty nor a marker for no value. */
export function valuesOf(rows: readonly SampleRow[], column: number): string[] {
  return rows.map(({ cells }) => cells[column]).filter((cell) => cell && !explainNullMarker(cell));
}

/** The type that more than four fifths of a column's first values have, or else text. */
export function typeOfColumn(rows: readonly SampleRow[], column: number): string {
  const counts = new Map<string, number>();
  let total = 0;
  for (const { cells } of rows.slice(0, ENOUGH_ROWS)) {
    if (!cells[column] || explainNullMarker(cells[column])) continue;
    const type = typeOf(cells[column]);
    counts.set(type, (counts.get(type) ?? 0) + 1);
    // Text in a fifth of the rows settles it, which saves most of the work in a wide table.
    if ((counts.get('text') ?? 0) * 5 >= Math.min(rows.length, ENOUGH_ROWS)) return 'text';
    total++;
  }
  return [...counts].find(([, count]) => count > total * 0.8)?.[0] ?? 'text';
}

/** Whether a cell is a usual English name of a column, or a question of a form. */
export function isCommonName(cell: string): boolean {
  return COMMON_NAME.test(cell);
}

/** The word that makes a cell the key of a note. Numbered cells, such as `Zone 2` and `Account B`, label data instead. */
export function findNoteWord(cell: string): string | undefined {
  if (cell.length > LONGEST_KEY || /\d| \p{Lu}$/u.test(cell)) return undefined;
  noteWord ??= new RegExp(`(?:^|[ _.-])(${NOTE_WORDS.join('|')})(?:$|[ _.-])`, 'iu');
  return noteWord.exec(cell)?.[1].toLowerCase();
}

/** Whether a cell differs from all the others in letter case, digits or spaces, or is not among a few values that recur. */
export function standsOut(cell: string, others: readonly string[]): boolean {
  if (others.length < 2 || others.includes(cell)) return false;
  const differsIn = (trait: RegExp): boolean => others.every((other) => trait.test(other) !== trait.test(cell));
  // Having a space does not count, since `New York` is an ordinary value among cities of one word.
  const traits = [/^\p{Ll}/u, /\p{Ll}/u, /\d/, /_/, ...(/\s/.test(cell) ? [] : [/\s/])];
  return traits.some(differsIn) || new Set(others).size * 2 <= others.length;
}
