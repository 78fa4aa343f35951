import { InvalidArgumentError } from 'commander';
import { COLUMN_TYPES, type ColumnType } from '../csv/cell-types.js';
import { messageOf } from '../errors/printable.js';
import { orderedRow } from '../json/spelled.js';
import { LOG_FORMATS, type ParseStage } from '../transforms/parse.js';

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', 0: '\0', '\\': '\\' };

export function parseCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

/** K, M, G and T are powers of 1024, with or without "B" or "iB". */
export function parseSize(text: string): number {
  const [, digits, unit] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
  if (!digits) throw new InvalidArgumentError('Give a number of bytes, such as 4096, 512K or 64M.');
  return Math.floor(Number(digits) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
}

export function parseWorkers(text: string): number | 'auto' {
  return text === 'auto' ? text : parseCount(text);
}

/** Reads `\t`, `\n`, `\r`, `\0` and `\x1e`, which are hard to type into a shell, and the word "tab". */
export function parseEscaped(text: string): string {
  if (text === 'tab') return '\t';
  return text.replace(/\\(x[0-9a-f]{2}|[tnr0\\])/gi, (whole, code: string) =>
    code.length === 3 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? whole),
  );
}

export function parsePattern(text: string): RegExp {
  try {
    // \p{…} means a letter p without the u flag, which in turn refuses escapes that people use freely, such as \-.
    return new RegExp(text, /\\[pPu]\{/.test(text) ? 'u' : '');
  } catch (thrown) {
    throw new InvalidArgumentError(`${messageOf(thrown)}.`);
  }
}

export function parseList(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

export function parseMarkers(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...parseList(text)];
}

/** `amount:number,placed:date:dd.MM.yyyy,note`: a column without a type is a string. In a format, `\,` is a comma. */
export function parseColumns(text: string, earlier: Record<string, ColumnType> = {}): Record<string, ColumnType> {
  const columns = text.split(/(?<!:date:.*\\),/).map((spaced): [string, ColumnType] => {
    const item = spaced.trim();
    const [, name = item, type = 'string'] = /^(.*):(.*)$/.exec(item) ?? [];
    if (COLUMN_TYPES.includes(type)) return [name, type as ColumnType];
    const [, dated, format] = /^(.*):date:(.+)$/.exec(item) ?? [];
    if (format) return [dated, { date: format.replaceAll('\\,', ',') }];
    throw new InvalidArgumentError(`A column's type is one of ${COLUMN_TYPES.join(', ')}, or date:FORMAT.`);
  });
  return orderedRow([...new Map([...Object.entries(earlier), ...columns])]) as Record<string, ColumnType>;
}

export function parseLogFormat(text: string): ParseStage['format'] {
  if (Object.hasOwn(LOG_FORMATS, text)) return text as keyof typeof LOG_FORMATS;
  if (!text.includes('(?<'))
    throw new InvalidArgumentError(
      'Give access, syslog, logfmt, or a RegExp with named groups, such as (?<level>\\w+).',
    );
  return parsePattern(text);
}

export function parseHeader(text: string): [name: string, value: string] {
  const [, name, value] = /^([\w-]+):\s*(.*)$/.exec(text) ?? [];
  // Not commander's own error, which would show the value.
  if (!name) throw new TypeError("--http-header must be given as 'Name: value'.");
  return [name, value];
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (thrown) {
    throw new InvalidArgumentError(`It is not JSON: ${messageOf(thrown)}.`);
  }
}

export function parseStart(text: string): 'start' | 'end' | { lastLines: number } {
  if (text === 'start' || text === 'end') return text;
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give start, end, or a number of last lines.');
  return { lastLines: Number(text) };
}

const collectors = new WeakSet<object>([parseColumns, parseMarkers]);

/** For a flag that may be given several times. */
export function repeated<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  const collect = (text: string, earlier: Value[] = []): Value[] => [...earlier, parse(text)];
  collectors.add(collect);
  return collect;
}

export function collectsValues(parse: object | undefined): boolean {
  return parse !== undefined && collectors.has(parse);
}
