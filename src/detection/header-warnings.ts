import { explainNullMarker } from '../bytes/numerals.js';
import { ROW_COUNT } from '../csv/explain-width.js';
import { quoted } from '../errors/printable.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';
import { isText } from './cell-kinds.js';
import type { Candidate } from './choose-separator.js';
import type { Start } from './judge-header.js';
import { separatorOption } from './other-separator.js';
import {
  apparentWidth,
  bodyOf,
  headsValues,
  isUnits,
  isWords,
  looksLikeData,
  namesValues,
  typedNames,
} from './row-shapes.js';
import { FAIR, STRONG, scoreAsNames, scoreAsNote, shareOfCommonNames } from './row-signs.js';
import { isComment, rowsBelow, type SampleRow } from './sample-rows.js';
import { startsTableBySize } from './table-start.js';

const MOST_NAMED = 10;
/** sqlcmd and Markdown put such cells below the names. */
const RULE = /^:?(-+|=+):?$/;
const TOTAL = /^((grand )?totals?|sum(me)?|gesamt(summe)?|totale|totaal|итого|合[計计]) ?(\(.*\))?(:( .*)?)?$/i;

/** The warnings about the header: what was passed over to reach it, and what speaks against it. */
export function describeHeader(
  chosen: Candidate,
  runnerUp: Start | undefined,
  second: SampleRow | undefined,
  { confirms, lastLine = Number.POSITIVE_INFINITY }: CsvReading,
): string[] {
  const { rows, notes } = chosen;
  const header = rows[notes];
  const warnings = notes > 0 ? [describeSkipped(chosen)] : [];
  const doubt = (row: SampleRow, likeness: string): number =>
    warnings.push(
      `Took line ${header.line + 1} for the header, but ${quoted(row.text)} ${likeness}. To confirm the header, set header: true.`,
    );
  if (!confirms.header && looksLikeData(header, rows.slice(notes + 1, second?.index))) {
    const skip = notes > 0 ? `, with skipLines: ${header.line}` : '';
    doubt(header, `looks like data. If it is, set header: false or header: [names]${skip}`);
  }
  if (!confirms.header && runnerUp) {
    const { row, isData } = runnerUp;
    const skip = `set skipLines: ${row.line}`;
    if (isData) doubt(header, `looks like a note. If the data starts with ${locate(row)}, ${skip} and header: false`);
    else if (row !== second)
      doubt(
        row,
        `at line ${row.line + 1} looks like one too. If it is the header, ${skip}, and header: false as well if it is data`,
      );
  }
  const { below } = header;
  const isRule = below && /---|===/.test(below.text) && below.filled.every((cell) => RULE.test(cell));
  if (!confirms.header && below && (isRule || isUnits(below)))
    warnings.push(
      `Read line ${below.line + 1} as a row, but ${quoted(below.text)} looks like ${isRule ? 'an underline' : 'units'}. To pass over it, set ` +
        `header: [names] and skipLines: ${below.line + 1}.`,
    );
  if (second && second.line < lastLine)
    warnings.push(
      `Another table seems to start at line ${second.line + 1}. End before it with toLine: ${second.line}, or read it with skipLines: ${second.line}.`,
    );
  return warnings;
}

/** Warns if the last rows of a whole file are totals, which a sum over their column would count again. */
export function describeTotal(body: readonly SampleRow[], { lastLine }: CsvReading): string[] {
  const isTotal = ({ filled }: SampleRow): boolean => TOTAL.test(filled[0] ?? '');
  const isCount = ROW_COUNT.test(body.at(-1)?.text ?? '') && body.every(({ cells }) => cells.length === 1);
  const at = isCount ? body.length - 1 : body.findIndex(isTotal);
  const first = body[at];
  if (!isCount && (at < 2 || !body.slice(at).every(isTotal) || first.cells.every(isText))) return [];
  const line = first.line + 1;
  if (lastLine !== undefined && line > lastLine) return [];
  const [label] = first.cells;
  // `comment: 'Total'` is advised only if it skips no other row, such as `TotalEnergies`.
  const marksThem = body.every(({ text }, index) => text.startsWith(label) === index >= at);
  const option = marksThem && /^[ -&(-[\]-~]+$/.test(label) ? `comment: '${label}'` : `toLine: ${line - 1}`;
  const kind = isCount ? 'a count of the rows' : 'totals';
  return [`Read line ${line} as a row, but ${quoted(first.text)} looks like ${kind}. To leave it out, set ${option}.`];
}

/** The header of another table further down. It is wider than the first table, or has names where that has values. */
export function findSecondTable({ rows, notes }: Candidate): SampleRow | undefined {
  const header = rows[notes];
  const isOneColumn = rows.every(({ width }) => width === 1);
  return rows.slice(notes + 1).find((row, between) => {
    if (row.text === header.text) return false;
    if (!row.followsBlank && !row.above?.followsBlank)
      return (
        between > 0 &&
        row.above?.width === header.width &&
        row.used > header.width &&
        startsTableBySize(row) &&
        headsValues(row)
      );
    if (row.used > header.used && startsTableBySize(row)) return true;
    if (between === 0 || row.below?.followsBlank !== false) return false;
    const [body, first] = [bodyOf(row), rows.slice(notes, row.index)];
    const hasNamesOver = (values: SampleRow[]): boolean => !typedNames(row, values).every(explainNullMarker);
    const isNames = isWords(row) && !isComment(row) && row.filled.length >= Math.min(2, header.used);
    if (isNames && hasNamesOver(rowsBelow(header, between, (other, at) => at > 0 && other.followsBlank))) return true;
    // Below a single column, the separator of a wider table has not been taken for one.
    if (isOneColumn && apparentWidth(row) > 1)
      return (
        body.length > 1 &&
        body.every((other) => apparentWidth(other) === apparentWidth(row)) &&
        first.every((other) => apparentWidth(other) === 1)
      );
    // Where a blank line follows the header too, blank lines only group the rows.
    const isFull = !header.below?.followsBlank && row.filled.length >= body[0].used;
    if (isFull && shareOfCommonNames(row) === 1 && scoreAsNames(row, body) >= FAIR) return true;
    return startsTableBySize(row) ? hasNamesOver(body) : namesValues(row);
  });
}

/** Says which line was taken for the header, and names the lines above it that are not plainly written like notes. */
function describeSkipped({ rows, notes, separator }: Candidate): string {
  const header = rows[notes];
  const body = bodyOf(header);
  let text =
    `Took line ${header.line + 1} for the header, and passed over what stands above it, starting with ${quoted(rows[0].text)}. ` +
    `Set skipLines: ${header.line} to confirm that, or strict: true to guess nothing.`;
  const isPlain =
    typedNames(header, body).length > (body.length > 1 ? 0 : 1) && (header.filled.length > 2 || header.followsBlank);
  if (!isPlain && shareOfCommonNames(header) < 1)
    text += ` If ${quoted(header.text)} is no header, set header: false, with skipLines for the notes.`;
  const unsure = rows.slice(0, notes).filter((row) => !isComment(row) && scoreAsNote(row, header) < STRONG);
  if (unsure.every((row) => row.index === 0 && row.filled.length <= 1)) return text;
  const named = unsure.slice(0, MOST_NAMED).map(locate);
  if (unsure.length > MOST_NAMED)
    named.push(`${unsure.length - MOST_NAMED} more up to line ${unsure[unsure.length - 1].line + 1}`);
  text += ` Passed over, but perhaps a header or data: ${named.join(', ')}. To read every line as a row, set header: false.`;
  for (const row of unsure.filter(isWords)) {
    const own = rowsBelow(row, notes - row.index - 1, (other) => other.followsBlank);
    if (own[0]?.width !== row.width || scoreAsNames(row, own.slice(0, MOST_NAMED - 1)) < FAIR) continue;
    const options = `skipLines: ${row.line}, toLine: ${own.at(-1)?.nextLine}, ${separatorOption(separator)} and strict: true`;
    return `${text} To read line ${row.line + 1} as the header of a table, set ${options}.`;
  }
  return text;
}

function locate({ text, line }: SampleRow): string {
  return `${quoted(text)} at line ${line + 1}`;
}
