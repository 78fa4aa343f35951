import type { Duplex } from 'node:stream';
import type { ColumnType } from '../text/csv/cell-types.js';
import type { BigIntegers } from '../text/json/parse.js';
import type { FieldName } from './field.js';
import type { Step } from './fold.js';
import type { UserFunction } from './functions.js';
import type { Scanner } from './scanner.js';
import type { GeneratorStage } from './through-generator.js';
import type { WhereOptions } from './where.js';

/** Options of `matches()`. */
export interface MatchOptions {
  /** Keeps the records that do not match. */
  invert?: boolean;
}

/** Options of `contains()`. */
export interface ContainsOptions extends MatchOptions {
  ignoreCase?: boolean;
}

/** Options of `ndjson()`. */
export interface NdjsonOptions {
  /** What an integer beyond 2^53 becomes. Default: `'bigint'`. */
  bigIntegers?: BigIntegers;
}

/** Options of `csv()`. */
export interface CsvOptions {
  /** `false` gives arrays; a list names the columns of a file that has no header. Default: `true`. */
  header?: boolean | readonly string[];
  /** One ASCII character. By default it is sniffed. */
  separator?: string;
  /** One ASCII character, or `false` where quotes are plain data. Default: `'"'`. */
  quote?: string | false;
  /** What stands before a quote inside a quoted field. Default: another quote. */
  escape?: string;
  /** Picks, types and checks columns. An empty cell becomes `null`. */
  columns?: Record<string, ColumnType>;
  /** The decimal mark of numbers. Default: `'.'`. */
  decimal?: '.' | ',';
  /** Lines to pass over at the top of each file. */
  skipLines?: number;
  /** Drops the spaces around unquoted fields. Default: `true`, unless `strict`. */
  trim?: boolean;
  /** RFC 4180, with no guessing, trimming or skipping. */
  strict?: boolean;
}

/** Options of `map()`, `filter()` and `flatMap()`. */
export interface FunctionOptions {
  /** How many calls of an async function may be pending. Order is kept. Default: 1. */
  concurrency?: number;
}

/** One step of a pipeline, as the caller gave it. A built-in one is plain data, and so can go to a worker. */
export type Stage =
  | { kind: 'contains'; needles: readonly (string | Uint8Array)[]; options: ContainsOptions }
  | { kind: 'matches'; pattern: RegExp; options: MatchOptions }
  | { kind: 'text' }
  | { kind: 'ndjson'; options: NdjsonOptions }
  | { kind: 'csv'; options: CsvOptions }
  | { kind: 'where'; conditions: Record<string, unknown>; options?: WhereOptions }
  | { kind: 'select'; fields: readonly FieldName[] }
  | { kind: 'located' }
  | { kind: 'map' | 'filter' | 'flatMap'; fn: UserFunction; options: FunctionOptions }
  | { kind: 'clone'; copy: UserFunction }
  | { kind: 'factory'; create: () => Duplex }
  | { kind: 'stream'; stream: Duplex }
  | { kind: 'generator'; generate: GeneratorStage }
  | { kind: 'fold'; init: unknown; step: Step }
  | { kind: 'take' | 'skip'; count: number }
  | { kind: 'batch'; count: number; maxWaitMs?: number }
  | { kind: 'scanner'; scanner: Scanner<unknown, unknown>; overlap?: number };

/** The name under which the caller knows a stage. */
export function stageName({ kind }: Stage): string {
  if (kind === 'factory') return 'through(factory)';
  if (kind === 'stream') return 'through(transform)';
  return kind === 'generator' ? 'through(generator)' : kind === 'scanner' ? 'onLine' : `${kind}()`;
}
