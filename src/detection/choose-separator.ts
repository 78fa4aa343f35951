import type { CsvSyntax } from '../kernel/csv-syntax.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';
import { judgeHeader, type Verdict } from './judge-header.js';
import { commonWidth } from './row-shapes.js';
import { type Sample, type SampleRow, sampleRows } from './sample-rows.js';

/** The top of a file, as one separator would read it. */
export interface Candidate extends Verdict {
  separator: string;
  syntax: CsvSyntax;
  rows: SampleRow[];
  width: number;
  /** How many rows have that width; 0 for a single column. */
  score: number;
  /** Another separator that fits as many rows. */
  rival?: string;
}

// In a tie the earlier one wins, since a comma is the likeliest of these to be data.
const SEPARATORS = ['\t', ';', '|', ','];
const NUMBER_WITH_COMMA = /^[+-]?\d[\d.]*,\d+$/;
/** The same with a currency, a unit, an exponent or spaces between its thousands. */
const AMOUNT_WITH_COMMA = /^[^\d,]{0,4}\d[\d.\s]*,\d+(e[+-]?\d+)?[^\d,]{0,4}$/i;

export function chooseSeparator(sample: Sample, reading: CsvReading, given?: string): Candidate {
  const weigh = (separator: string): Candidate => weighSeparator(separator, sample, reading);
  if (given !== undefined || reading.strict) return weigh(given ?? ',');
  const fallback = reading.decimal === ',' ? ';' : ',';
  if (Array.isArray(reading.header) && reading.header.length === 1) return weigh(fallback);
  let candidates = SEPARATORS.filter(
    (separator) => sample.bytes.includes(separator) && separator !== reading.quote && separator !== reading.comment,
  ).map(weigh);
  const comma = candidates.find(({ separator }) => separator === ',');
  const commaScore = comma?.score ?? 0;
  const others = candidates.filter(({ separator, score }) => separator !== ',' && score > 0 && score >= commaScore);
  if (reading.decimal === ',' && !Array.isArray(reading.header)) others.push(weigh(fallback));
  if (others.some(hasCommasOnlyInNumbers) || (comma && candidates.some((other) => startsWithinCells(comma, other))))
    candidates = candidates.filter((candidate) => candidate !== comma);
  const [best, second] = candidates.sort(byLikelihood);
  const isTied = second !== undefined && second.score === best.score && best.separator !== '\t';
  if (best?.score > 0) return isTied ? { ...best, rival: second.separator } : best;
  // A table under a first line of one cell must fail on its width, and not pass for a single column.
  return candidates.find(splitsMostRows) ?? weigh(fallback);
}

function weighSeparator(separator: string, sample: Sample, reading: CsvReading): Candidate {
  const quote = reading.quote === false ? -1 : reading.quote.charCodeAt(0);
  const syntax: CsvSyntax = {
    separator: separator.length === 1 ? separator.charCodeAt(0) : -1,
    quote,
    escape: reading.escape?.charCodeAt(0) ?? quote,
    trims: reading.trim,
    longSeparator: separator.length === 1 ? undefined : separator,
    comment: reading.comment,
  };
  const rows = sampleRows(sample, syntax, reading.strict);
  const { notes, findRunnerUp } = judgeHeader(reading.header === true && !reading.strict ? rows : [], reading.isRagged);
  const width = reading.header === true ? (rows[notes]?.cells.length ?? 1) : commonWidth(rows);
  const fits = ({ cells, flaw }: SampleRow): boolean =>
    !flaw &&
    (cells.length === width ||
      (reading.isRagged && cells.length > 1) ||
      (cells.length === width + 1 && cells[width] === ''));
  const matchesNames = Array.isArray(reading.header) && reading.header.length === width;
  const score = width < 2 ? 0 : rows.slice(notes).filter(fits).length * (matchesNames ? 2 : 1);
  return { separator, syntax, rows, notes, findRunnerUp, width, score };
}

/** In a tie, tabs win even over a separator that gives more columns, since tabs are hardly ever data. */
function byLikelihood(a: Candidate, b: Candidate): number {
  return b.score - a.score || Number(b.separator === '\t') - Number(a.separator === '\t') || b.width - a.width;
}

/** Whether each comma is a decimal mark, as in `1,5;2,5`, which commas would split as evenly and into more fields. */
function hasCommasOnlyInNumbers({ rows, notes }: Candidate): boolean {
  return rows
    .slice(notes)
    .every(({ cells }) => cells.every((cell) => !cell.includes(',') || NUMBER_WITH_COMMA.test(cell)));
}

/**
 * Whether `other` divides most rows of the table, and the commas of the first row lie inside its cells. Scores mislead
 * then, since one decimal comma in each line splits notes and tables evenly, while their true widths differ.
 */
function startsWithinCells(comma: Candidate, other: Candidate): boolean {
  if (other === comma || comma.score === 0) return false;
  const table = other.rows.filter(({ start }) => start >= comma.rows[comma.notes].start);
  const divided = table.filter(({ cells, flaw }) => !flaw && cells.length > 1);
  if (divided.length * 2 <= table.length || divided[0] !== table[0]) return false;
  const { cells } = table[0];
  if (comma.notes > 0 && cells.length > comma.width) return true;
  return cells.every((cell) => !cell.includes(',') || AMOUNT_WITH_COMMA.test(cell));
}

function splitsMostRows({ rows }: Candidate): boolean {
  const width = commonWidth(rows);
  return width > 1 && rows.filter(({ cells, flaw }) => !flaw && cells.length === width).length * 2 > rows.length;
}
