import { CTRL_Z } from '../bytes/ascii.js';
import { escapesAnywhere } from '../kernel/csv-syntax.js';
import type { Codec } from '../text/encoding/codec.js';
import { CsvFraming } from '../text/framing/csv-framing.js';
import type { CsvDialect, CsvReading } from '../text/layout/csv-dialect.js';
import type { Layout } from '../text/layout/layout.js';
import { chooseSeparator } from './choose-separator.js';
import { findFieldsLine } from './fields-line.js';
import { describeHeader, describeTotal, findSecondTable } from './header-warnings.js';
import { nameColumns } from './name-columns.js';
import { adviseSeparator, findOtherSeparator } from './other-separator.js';
import { refuseBadTop, refuseWideTop } from './refuse-top.js';
import { lacksOneName } from './row-shapes.js';
import { type SampleRow, showsOnlyComments, writtenCells } from './sample-rows.js';
import { withSeparatorWarnings } from './separator-warnings.js';
import { skipTop } from './skip-top.js';
import { explainSpacedTable } from './spaced-table.js';

export interface SniffedDialect {
  dialect: CsvDialect;
  warnings: string[];
  start: { offset: number; line: number };
  isSettled: boolean;
  hasHeader: boolean;
}

const SAMPLE_BYTES = 32 * 1024;

/** Reads the top of a CSV file: its separator, the lines above the header, and the header. */
export function sniffDialect(
  firstBytes: Buffer,
  isWhole: boolean,
  reading: CsvReading,
  layout: Layout,
  codec: Codec,
): SniffedDialect {
  const top = skipTop(firstBytes, layout.bomLength, isWhole, reading, codec);
  const bytes = withoutCtrlZ(firstBytes.subarray(top.offset), isWhole && !reading.strict, codec);
  const sample = { bytes, offset: top.offset, line: top.line, isWhole, codec };
  refuseWideTop(sample, reading);
  const fields = findFieldsLine(sample, reading);
  const chosen = fields
    ? chooseSeparator(sample, { ...fields.reading, header: fields.row.cells }, fields.reading.separator)
    : chooseSeparator(sample, reading, reading.separator ?? top.separator);
  const { syntax, rows, notes, rival } = chosen;
  const runnerUp = chosen.findRunnerUp();
  const header = fields?.row ?? (reading.header === true ? rows[notes] : undefined);
  const body = rows.slice(header && !fields ? notes + 1 : 0);
  const second = header && !fields ? findSecondTable(chosen) : undefined;
  let names: string[] | undefined;
  if (Array.isArray(reading.header)) names = [...reading.header];
  else if (reading.header) names = [...(header?.cells ?? [])];
  const dialect: CsvDialect = {
    syntax,
    names,
    spareColumns: 0,
    strict: reading.strict,
    fieldsLine: fields?.row.text.trimEnd(),
    dropsEndMarker: !reading.strict && (chosen.width > 1 || escapesAnywhere(syntax)),
  };
  if (names && !reading.strict) dropSpareColumns(dialect, names, body, header !== undefined);
  const naming = header && names && nameColumns(names, fields ? names : writtenCells(header, syntax), reading.trim);
  if (naming) dialect.names = naming.names;
  dialect.seemsEscaped = !escapesAnywhere(syntax) && seemsEscaped(rows, chosen.separator);
  if (header && !fields) {
    if (runnerUp && rows.slice(notes, runnerUp.row.index + 1).some(({ width }) => width !== header.width))
      dialect.rivalStart = { linesAbove: runnerUp.row.line, isData: runnerUp.isData };
    if (lacksOneName(header, body)) dialect.shortHeaderEnd = header.nextLine;
    if (second) dialect.secondTable = { header: second.text, linesAbove: second.line };
  }
  if (names && reading.isRagged) {
    const widths = body.map(({ cells }) => cells.length - (cells.at(-1) === '' ? dialect.spareColumns : 0));
    dialect.extraColumns = Math.max(names.length, ...widths) - names.length;
  }

  // In a short sample, a title and a header look like a header and a row, until the next row has come.
  const isClear = bytes.length >= SAMPLE_BYTES || body.length > 2 || body[0]?.cells.length === header?.cells.length;
  const awaitsTable = reading.header === true && !reading.strict && showsOnlyComments(rows);
  const isSettled =
    isWhole || (top.isPassed && body.length > 0 && !awaitsTable && (isClear || reading.header !== true));
  const format = { layout: { ...layout, csv: dialect }, codec, framing: new CsvFraming(syntax, codec) };
  const isGuessed = !fields && !reading.strict && (reading.separator ?? top.separator) === undefined;
  const isOneName = Array.isArray(reading.header) && reading.header.length === 1;
  const spacing = isGuessed && !isOneName ? explainSpacedTable(rows.slice(notes)) : undefined;
  const other = isGuessed && !isOneName ? findOtherSeparator(rows, notes, chosen.separator) : undefined;
  dialect.separatorAdvice = other && adviseSeparator(other);
  refuseBadTop(sample, { first: rows[0], header, spacing }, reading, format);
  const seesEnd = isWhole && bytes.length - (body.at(-1)?.next ?? 0) <= 2 * codec.width;
  const warnings = [
    ...(header && !fields && !reading.strict ? describeHeader(chosen, runnerUp, second, reading) : []),
    ...(header && seesEnd && !reading.strict && !reading.confirms.header ? describeTotal(body, reading) : []),
    ...(naming?.warnings ?? []),
  ];
  return {
    dialect,
    warnings: withSeparatorWarnings(warnings, { separator: chosen.separator, rival, spacing }, dialect, reading),
    start: { offset: top.offset + (header?.next ?? 0), line: header?.nextLine ?? top.line },
    isSettled,
    hasHeader: top.isPassed && (reading.header !== true || header !== undefined),
  };
}

/** Whether a backslash gives some row another width. A path that ends in a backslash leaves its row's width alone. */
function seemsEscaped(rows: readonly SampleRow[], separator: string): boolean {
  const widths = new Set(rows.filter(({ text }) => !text.includes(`\\${separator}`)).map(({ cells }) => cells.length));
  return rows.some(({ text, cells }, index) => {
    if (text.endsWith('\\') && rows[index + 1]?.cells.length < cells.length) return true;
    const escaped = text.split(`\\${separator}`).length - 1;
    return !widths.has(cells.length) && widths.has(cells.length - escaped);
  });
}

function withoutCtrlZ(sample: Buffer, isEnd: boolean, codec: Codec): Buffer {
  let end = sample.length;
  while (isEnd && codec.width === 1 && sample[end - 1] === CTRL_Z) end--;
  return sample.subarray(0, end);
}

/** Separators at the end of every line make last columns with no name and no values. */
function dropSpareColumns(dialect: CsvDialect, names: string[], body: SampleRow[], isFromFile: boolean): void {
  const isEmptyAt = (column: number): boolean => body.every(({ cells }) => (cells[column] ?? '') === '');
  for (; isFromFile && names.length > 1 && names.at(-1) === '' && isEmptyAt(names.length - 1); dialect.spareColumns++)
    names.pop();
  const isInRowsOnly = body.length > 0 && body.every(({ cells }) => cells.length === names.length + 1);
  if (isInRowsOnly && isEmptyAt(names.length)) dialect.spareColumns ||= 1;
}
