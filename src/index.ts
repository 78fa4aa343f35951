export type { Stats } from './aggregate/summary.js';
export type { FunctionOptions } from './chain/concurrent.js';
export type { ColumnType } from './csv/cell-types.js';
export type { CsvOptions } from './csv/options.js';
export { type ErrorCode, SeamlineError } from './errors/seamline-error.js';
export type { Key } from './fields/key.js';
export { recommendedChunkSize, recommendedConcurrency } from './host/recommend.js';
export type { AccessRow } from './logs/access.js';
export type { SyslogRow } from './logs/syslog.js';
export type { Pipeline } from './pipeline/builder/pipeline.js';
export type {
  Cast,
  Conditions,
  CsvRow,
  Derived,
  Exploded,
  FieldOf,
  Flattened,
  GroupsRow,
  KnownField,
  Omitted,
  Renamed,
  Selected,
  Summary,
} from './pipeline/builder/row-types.js';
export type { RunResult } from './pipeline/builder/steps.js';
export type { FollowOptions, Options, Progress } from './pipeline/config/options.js';
export { from } from './pipeline/from.js';
export { fromValues, type ValuesOptions } from './pipeline/from-values.js';
export { type Inspection, inspect } from './pipeline/inspect.js';
export { parallel } from './pipeline/jobs/parallel.js';
export { type ProcessFileOptions, processFile } from './pipeline/process-file.js';
export type { Executor } from './pipeline/ranges/lane.js';
export type { BatchOptions } from './sinks/batches.js';
export type { WriteOptions } from './sinks/formats/format.js';
export { type MergeOptions, merge } from './sinks/merge.js';
export type { PartitionOptions, PartOptions } from './sinks/output/partitions.js';
export type { WritableOptions } from './sinks/output/writable.js';
export type { Input } from './sources/listing/list-inputs.js';
export type { Line } from './text/blocks/line.js';
export { detectEncoding } from './text/encoding/detect-encoding.js';
export type { ContainsOptions } from './transforms/contains.js';
export type { JsonOptions } from './transforms/json.js';
export type { Located } from './transforms/located.js';
export type { MatchOptions } from './transforms/matches.js';
export type { NdjsonOptions } from './transforms/ndjson.js';
export type { ParseOptions } from './transforms/parse.js';
export type { RangeInfo, Scanner } from './transforms/scanner.js';
export { type SplitLinesOptions, splitLines } from './transforms/streams/split-lines.js';
export type { GroupField, Measure } from './transforms/summarize.js';
export type { TopOptions } from './transforms/top.js';
export type { Comparison } from './transforms/where/comparison.js';
