import { isDate, isRegExp } from 'node:util/types';
import {
  expectFunction,
  expectInteger,
  expectLimit,
  expectObject,
  expectOneOf,
  expectOptions,
  expectType,
  invalidOption,
} from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import { COLUMN_TYPES } from '../text/csv/cell-types.js';
import { expectAccumulator } from './fold.js';
import { type CsvOptions, type Stage, stageName } from './stage.js';

const CSV_OPTIONS = ['header', 'separator', 'quote', 'escape', 'columns', 'decimal', 'skipLines', 'trim', 'strict'];

/** Throws a TypeError that names what is wrong with a stage's arguments. */
export function checkStage(stage: Stage): void {
  const name = stageName(stage);
  const argument = `The argument of ${name}`;
  switch (stage.kind) {
    case 'contains':
      for (const needle of stage.needles) {
        if (typeof needle === 'string' || needle instanceof Uint8Array) continue;
        throw invalidOption(argument, needle, 'a string, a Buffer or a list of them (for a RegExp, use matches())');
      }
      checkFlags(name, stage.options, ['invert', 'ignoreCase']);
      break;
    case 'matches':
      if (!isRegExp(stage.pattern))
        throw invalidOption(argument, stage.pattern, 'a RegExp (for plain text, use contains())');
      checkFlags(name, stage.options, ['invert']);
      break;
    case 'ndjson':
      expectOptions(name, stage.options, ['bigIntegers']);
      expectOneOf('bigIntegers', stage.options.bigIntegers, ['bigint', 'string', 'number']);
      break;
    case 'csv':
      checkCsv(stage.options);
      break;
    case 'where':
      expectObject(`${argument} (for a function, use filter())`, stage.conditions);
      for (const [field, wanted] of Object.entries(stage.conditions)) checkCondition(field, wanted);
      break;
    case 'select':
      if (!Array.isArray(stage.fields) || stage.fields.length === 0)
        throw invalidOption(argument, stage.fields, 'a list of fields');
      for (const field of stage.fields) expectField('A field of select()', field);
      break;
    case 'map':
    case 'filter':
    case 'flatMap':
      expectFunction(argument, stage.fn);
      expectOptions(name, stage.options, ['concurrency']);
      expectInteger(`concurrency of ${name}`, stage.options.concurrency, 1);
      break;
    case 'stream':
      expectDuplex('The argument of through()', stage.stream);
      break;
    case 'fold':
      expectAccumulator(stage.init);
      expectFunction('The second argument of fold()', stage.step);
      break;
    case 'take':
    case 'skip':
    case 'batch':
      expectLimit(argument, stage.count ?? null, stage.kind === 'batch' ? 1 : 0);
      break;
    case 'scanner':
      expectObject('The scanner', stage.scanner);
      expectFunction('onLine', stage.scanner.onLine);
      expectType('createContext', stage.scanner.createContext, 'function');
      expectType('finalize', stage.scanner.finalize, 'function');
  }
}

export function expectField(name: string, field: unknown): void {
  if (typeof field !== 'string' && !Number.isSafeInteger(field))
    throw invalidOption(name, field, "a field's name or index");
}

export function expectDuplex(name: string, value: unknown): void {
  const stream = value as
    | { _readableState?: unknown; _writableState?: { ended: boolean }; destroyed?: boolean }
    | undefined;
  if (!stream?._readableState || !stream._writableState) {
    throw invalidOption(name, value, 'a Node Transform or Duplex (wrap a web stream in Duplex.fromWeb())');
  }
  if (stream.destroyed || stream._writableState.ended) {
    throw new TypeError(`${name} is a stream that has already ended. Create a new one for each run or range.`);
  }
}

export function expectCharacter(name: string, value: unknown): void {
  if (value === undefined || (typeof value === 'string' && /^[^\r\n\x80-\uffff]$/.test(value))) return;
  throw invalidOption(name, value, 'one ASCII character other than a line break');
}

function checkFlags(owner: string, options: object, flags: string[]): void {
  expectOptions(owner, options, flags);
  for (const [name, value] of Object.entries(options)) expectType(name, value, 'boolean');
}

function checkCondition(field: string, wanted: unknown): void {
  for (const choice of Array.isArray(wanted) ? wanted : [wanted]) {
    if (choice === null || isDate(choice) || ['string', 'number', 'bigint', 'boolean'].includes(typeof choice))
      continue;
    const expected =
      'a string, number, bigint, boolean, Date or null, or a list of them (for anything else, use filter())';
    throw invalidOption(`${quoted(field)} in where()`, choice, expected);
  }
}

function checkCsv(options: CsvOptions): void {
  if ((options as { delimiter?: unknown } | null)?.delimiter !== undefined) {
    throw new TypeError('csv() has no option "delimiter". What stands between fields is its separator.');
  }
  expectOptions('csv()', options, CSV_OPTIONS);
  const { header, separator, quote, columns } = options;
  const isNames = Array.isArray(header) && header.length > 0 && header.every((name) => typeof name === 'string');
  if (isNames ? new Set(header).size < header.length : header !== undefined && typeof header !== 'boolean') {
    throw invalidOption('header', header, 'true, false or a list of distinct names');
  }
  expectCharacter('separator', separator);
  if (quote !== false) expectCharacter('quote', quote);
  expectCharacter('escape', options.escape);
  if (separator !== undefined && [quote ?? '"', options.escape].includes(separator)) {
    throw invalidOption('separator', separator, 'different from quote and escape');
  }
  expectOneOf('decimal', options.decimal, ['.', ',']);
  expectInteger('skipLines', options.skipLines, 0);
  expectType('trim', options.trim, 'boolean');
  expectType('strict', options.strict, 'boolean');
  if (columns === undefined) return;
  expectObject('columns', columns);
  if (header === false)
    throw new TypeError('columns needs named columns. In place of header: false, give header: [names].');
  for (const [name, type] of Object.entries(columns)) {
    if (typeof type !== 'function') expectOneOf(`The type of column ${quoted(name)}`, type ?? null, COLUMN_TYPES);
  }
}
