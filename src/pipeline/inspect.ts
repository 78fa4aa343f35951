import { cutPoints, findSpan } from '../cutting/cut-store.js';
import { abortError } from '../errors/abort-error.js';
import { withFile } from '../errors/with-file.js';
import type { Compression } from '../sources/compression/signatures.js';
import { classifyInput, findInputs } from '../sources/listing/list-inputs.js';
import { detect, openBytes } from '../sources/open-input.js';
import { Seeker } from '../sources/seek.js';
import type { CsvOptions } from '../text/csv/options.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';
import { type Options, resolveOptions } from './config/options.js';
import { from } from './from.js';
import { recommendedChunkSize } from './host/recommend.js';
import { createPlan } from './planning/plan.js';

/** What `inspect()` found. */
export interface Inspection {
  /** As stored. */
  size: number;
  encoding: string;
  bomLength: number;
  compression: Compression | null;
  /** The one given, or what ends the lines at the start of the file: `'\n'`, `'\r\n'`, `'\r'`, or `'auto'` if mixed. */
  delimiter: string | Uint8Array;
  chunkSize: number;
  /** Aligned to records and half-open. Input that cannot be cut has one range, of all its stored bytes. */
  ranges: { start: number; end: number }[];
}

/** Detects how one file or URL is laid out, and where it would be cut. */
export async function inspect(input: string | URL, options: Options = {}): Promise<Inspection> {
  return (await inspectLayout(input, options, undefined)).inspection;
}

/** The same, with the cuts and the dialect of CSV where that is how the input will be read. */
export async function inspectLayout(
  input: string | URL,
  options: Options,
  csv: CsvOptions | undefined,
): Promise<{ inspection: Inspection; dialect: CsvDialect | undefined; linesAbove: number }> {
  const config = resolveOptions(options, 'inspect()');
  const reading = {
    ...config.reading,
    csv: createPlan(csv ? from([]).csv(csv).steps : [], undefined, config).csv,
  };
  const { readSize, headers, signal = new AbortController().signal } = config;
  const [found, ...others] = await findInputs(classifyInput(input), () => false);
  if (!found || others.length > 0 || found.kind === 'stream' || (found.kind === 'file' && !found.stats.isFile())) {
    throw new TypeError(
      'inspect() takes one regular file or URL. A stream or a pipe could not be read again afterwards.',
    );
  }
  if (signal.aborted) throw abortError(signal);
  const bytes = await openBytes(found, { reading, readSize, headers, signal });
  try {
    const { format, start, firstBytes } = await detect(bytes, reading);
    const size = bytes.size ?? 0;
    const chunkSize = config.chunkSize ?? recommendedChunkSize(size, config.concurrency);
    const ranges = bytes.store ? [] : [{ start: 0, end: size }];
    if (bytes.store) {
      const seeker = new Seeker(bytes.store, format, signal, firstBytes);
      const span = await findSpan(seeker, start, config.span, size, false);
      for await (const range of cutPoints(seeker, span.start, span.end, chunkSize)) ranges.push(range);
    }
    const { encoding, bomLength, newline } = format.layout;
    const delimiter =
      reading.delimiter ?? (newline === '\r' ? newline : describeLineEnds(format.codec.decode(firstBytes)));
    const inspection = {
      size,
      encoding,
      bomLength,
      compression: bytes.compression ?? null,
      delimiter,
      chunkSize,
      ranges,
    };
    return { inspection, dialect: format.layout.csv, linesAbove: start.line };
  } catch (thrown) {
    throw signal.aborted ? abortError(signal) : withFile(thrown, found.name);
  } finally {
    await bytes.close();
  }
}

function describeLineEnds(text: string): string {
  if (!text.includes('\r\n')) return '\n';
  return /(?<!\r)\n/.test(text) ? 'auto' : '\r\n';
}
