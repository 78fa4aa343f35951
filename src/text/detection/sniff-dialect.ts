import { type Place, type RecordFault, toError } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { CTRL_Z } from '../bytes/ascii.js';
import { END, NEXT, type RecordIndex, START, STRIDE } from '../bytes/record-table.js';
import { tooManyColumns } from '../csv/cells.js';
import { DUMP_ADVICE } from '../csv/explain-width.js';
import { asciiView } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { CsvFraming } from '../framing/csv-framing.js';
import { escapesAnywhere, MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import type { CsvDialect, CsvReading } from '../layout/csv-dialect.js';
import type { Layout } from '../layout/layout.js';
import { SHOWN_BYTES, tooLongFault } from '../layout/too-long.js';
import { chooseSeparator } from './choose-separator.js';
import { findFieldsLine } from './fields-line.js';
import { describeHeader, describeTotal, findSecondTable } from './header-warnings.js';
import { adviseSeparator, findOtherSeparator, separatorOption } from './other-separator.js';
import { findRivalStart } from './rival-start.js';
import { lacksOneName } from './row-shapes.js';
import { type SampleRow, showsOnlyComments } from './sample-rows.js';
import { explainSpacedTable } from './spaced-table.js';

export interface SniffedDialect {
  dialect: CsvDialect;
  warnings: string[];
  start: { offset: number; line: number };
  isSettled: boolean;
  hasHeader: boolean;
}

/** Where in the file the sample begins. */
interface Top {
  offset: number;
  line: number;
}

const SAMPLE_BYTES = 32 * 1024;
const CODE_FENCE = /^(```|~~~)\w*\s*$/;
const JSON_START = /^\s*(\[\s*)?\{\s*"[^"]*"\s*:/;

/** Reads the top of a CSV file: its separator, the lines above the header, and the header. */
export function sniffDialect(
  firstBytes: Buffer,
  isWhole: boolean,
  reading: CsvReading,
  layout: Layout,
  codec: Codec,
): SniffedDialect {
  const top = skipTop(firstBytes, layout.bomLength, isWhole, reading, codec);
  const sample = withoutCtrlZ(firstBytes.subarray(top.offset), isWhole && !reading.strict, codec);
  refuseWideTop(sample, top, reading, codec);
  const fields = findFieldsLine(sample, isWhole, reading, codec);
  const chosen = fields
    ? chooseSeparator(sample, isWhole, { ...fields.reading, header: fields.row.cells }, codec, fields.reading.separator)
    : chooseSeparator(sample, isWhole, reading, codec, reading.separator ?? top.separator);
  const { syntax, rows, notes, rival } = chosen;
  const header = fields?.row ?? (reading.header === true ? rows[notes] : undefined);
  const body = rows.slice(header && !fields ? notes + 1 : 0);
  const rivalStart = header && !fields && !reading.strict ? findRivalStart(rows, notes, reading.isRagged) : undefined;
  const second = header && !fields ? findSecondTable(rows, notes) : undefined;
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
  if (header && names) dialect.names = numberRepeats(reading.trim ? names.map((name) => name.trim()) : names);
  dialect.seemsEscaped = !escapesAnywhere(syntax) && seemsEscaped(rows, chosen.separator);
  if (header && !fields) {
    if (
      rivalStart &&
      rows.slice(notes, rows.indexOf(rivalStart.row) + 1).some(({ cells }) => cells.length !== header.cells.length)
    )
      dialect.rivalStart = { linesAbove: top.line + rivalStart.row.line, isData: rivalStart.isData };
    if (lacksOneName(header, body)) dialect.shortHeaderEnd = top.line + header.nextLine;
    if (second) dialect.secondTable = { header: second.text, linesAbove: top.line + second.line };
  }
  if (names && reading.isRagged) {
    const widths = body.map(({ cells }) => cells.length - (cells.at(-1) === '' ? dialect.spareColumns : 0));
    dialect.extraColumns = Math.max(names.length, ...widths) - names.length;
  }

  // In a short sample, a title and a header look like a header and a row; the row after them tells.
  const isClear = sample.length >= SAMPLE_BYTES || body.length > 2 || body[0]?.cells.length === header?.cells.length;
  const awaitsTable = reading.header === true && !reading.strict && showsOnlyComments(rows);
  const isSettled =
    isWhole || (top.isPassed && body.length > 0 && !awaitsTable && (isClear || reading.header !== true));
  const format = { layout: { ...layout, csv: dialect }, codec, framing: new CsvFraming(syntax, codec) };
  const isGuessed = !fields && !reading.strict && (reading.separator ?? top.separator) === undefined;
  const isOneName = Array.isArray(reading.header) && reading.header.length === 1;
  const spacing = isGuessed && !isOneName ? explainSpacedTable(rows.slice(notes)) : undefined;
  const other = isGuessed && !isOneName ? findOtherSeparator(rows, notes, chosen.separator) : undefined;
  dialect.separatorAdvice = other && adviseSeparator(other);
  let fault: RecordFault | undefined;
  if (rows.length > 0 && !reading.strict && CODE_FENCE.test(rows[0].text)) fault = refuseFence(rows[0], top);
  else if (header) fault = checkHeader(header, top, layout, codec, spacing);
  else if (
    reading.header === true &&
    !isWhole &&
    sample.length > layout.maxRecordBytes + 8 &&
    !isBlankRun(sample, codec)
  ) {
    fault = tooLongFault(format, sample, top.offset, top.line);
  }
  if (fault) throw toError(fault, undefined);
  const warnings =
    header && !fields && !reading.strict
      ? describeHeader(rows, notes, rivalStart, second, top.line, chosen.separator, reading)
      : [];
  const seesEnd = isWhole && sample.length - (body.at(-1)?.next ?? 0) <= 2 * codec.width;
  if (header && seesEnd && !reading.strict && !reading.confirms.header)
    warnings.push(...describeTotal(body, top.line, reading));
  if (other) warnings.unshift(`${dialect.separatorAdvice}; if not, set ${separatorOption(chosen.separator)}.`);
  else if (spacing)
    warnings.push(`Read the file as one column. ${spacing}; to confirm one column, set separator: ','.`);
  // Where rows may have any width, no error will say so.
  if (dialect.seemsEscaped && (!names || reading.isRagged) && !reading.strict && !reading.confirms.quote)
    warnings.push(`${DUMP_ADVICE}; if it is data, set quote: '"'.`);
  if (rival) {
    warnings.push(
      `Took ${quoted(chosen.separator)} for the separator, though ${quoted(rival)} fits as well. Set separator to settle it.`,
    );
  }
  return {
    dialect,
    warnings,
    start: { offset: top.offset + (header?.next ?? 0), line: top.line + (header?.nextLine ?? 0) },
    isSettled,
    hasHeader: top.isPassed && (reading.header !== true || header !== undefined),
  };
}

/** Before the whole of such a row has been read, and split once for each separator. */
function refuseWideTop(sample: Buffer, top: Top, reading: CsvReading, codec: Codec): void {
  if (sample.length <= MOST_COLUMNS) return;
  const view = asciiView(sample, codec);
  const quote = reading.quote === false ? [] : [reading.quote];
  const end = Math.min(
    view.length,
    ...['\n', '\r', ...quote].map((mark) => view.indexOf(mark)).filter((index) => index >= 0),
  );
  if (kernel().countByte(view.subarray(0, end), (reading.separator ?? ',').charCodeAt(0)) < MOST_COLUMNS) return;
  const place = { offset: top.offset, linesIntoRange: top.line, record: Buffer.from(sample.subarray(0, SHOWN_BYTES)) };
  throw toError({ code: 'ERR_INVALID_CSV', reason: tooManyColumns().message, place }, undefined);
}

/** A path may end in a backslash too, but leaves its row as wide as the others. */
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

function isBlankRun(sample: Buffer, codec: Codec): boolean {
  return /^[\s,;|]*$/.test(codec.decode(sample));
}

/** Passes `skipLines` and a `sep=` line, in which quotes mean nothing. */
function skipTop(firstBytes: Buffer, bomLength: number, isWhole: boolean, reading: CsvReading, codec: Codec) {
  const lines = new CsvFraming({ separator: 0, quote: -1, escape: -1, trims: false }, codec);
  const text = firstBytes.subarray(bomLength);
  let indexed: RecordIndex = { table: new Int32Array(0), lineCount: 0 };
  // Only the first lines are wanted, of what may be millions.
  for (let size = 4096, isAll = false; !isAll && indexed.lineCount <= reading.skipLines; size *= 4) {
    const part = text.subarray(0, size);
    isAll = size >= text.length;
    indexed = lines.index(isAll && isWhole ? part : part.subarray(0, Math.max(0, lines.createScanner().scan(part))));
  }
  const { table, lineCount } = indexed;
  const separatorAt = (line: number): string | undefined => {
    if (reading.strict || line >= lineCount) return undefined;
    const content = codec.decode(text.subarray(table[line * STRIDE + START], table[line * STRIDE + END]));
    return /^"?sep=([\t -~])"?[,;\t ]*$/i.exec(content)?.[1];
  };
  let line = Math.min(reading.skipLines, lineCount);
  const separator = separatorAt(line) ?? separatorAt(0);
  if (separatorAt(line)) line++;
  const offset = bomLength + (line > 0 ? table[(line - 1) * STRIDE + NEXT] : 0);
  return { offset, line, separator, isPassed: lineCount >= reading.skipLines };
}

/** Separators at the end of every line make last columns with no name and no values. */
function dropSpareColumns(dialect: CsvDialect, names: string[], body: SampleRow[], isFromFile: boolean): void {
  const isEmptyAt = (column: number): boolean => body.every(({ cells }) => (cells[column] ?? '') === '');
  for (; isFromFile && names.length > 1 && names.at(-1) === '' && isEmptyAt(names.length - 1); dialect.spareColumns++)
    names.pop();
  const isInRowsOnly = body.length > 0 && body.every(({ cells }) => cells.length === names.length + 1);
  if (isInRowsOnly && isEmptyAt(names.length)) dialect.spareColumns ||= 1;
}

function numberRepeats(names: string[]): string[] {
  const original = new Set(names);
  const taken = new Set<string>();
  const counts = new Map<string, number>();
  return names.map((name) => {
    let unique = name;
    let count = counts.get(name) ?? 1;
    while (taken.has(unique) || (unique !== name && original.has(unique))) unique = `${name}_${++count}`;
    counts.set(name, count);
    taken.add(unique);
    return unique;
  });
}

function checkHeader(
  header: SampleRow,
  top: Top,
  layout: Layout,
  codec: Codec,
  spacing: string | undefined,
): RecordFault | undefined {
  const place = placeOf(header, top);
  if (!layout.replacesInvalid && !codec.toUtf8(header.bytes)) {
    return { code: 'ERR_INVALID_TEXT', reason: explainInvalidText(header.bytes, codec), place };
  }
  if (JSON_START.test(header.text))
    return { code: 'ERR_INVALID_CSV', reason: 'This looks like JSON, not CSV. Read it with ndjson().', place };
  if (!header.flaw) return undefined;
  const reason = spacing
    ? `The header has text after a closing quote. ${spacing}.`
    : `A field of the header ${header.flaw}.`;
  return { code: 'ERR_INVALID_CSV', reason, place };
}

/** Passing over it as a title would leave the closing fence to be read as a row. */
function refuseFence(fence: SampleRow, top: Top): RecordFault {
  const reason =
    'This is a Markdown code fence, not CSV. Remove the fence lines, or leave them out with ' +
    `skipLines: ${top.line + fence.nextLine} and toLine.`;
  return { code: 'ERR_INVALID_CSV', reason, place: placeOf(fence, top) };
}

function placeOf(row: SampleRow, top: Top): Place {
  return { offset: top.offset + row.start, linesIntoRange: top.line + row.line, record: Buffer.from(row.bytes) };
}
