import type { CsvOptions } from '../csv/options.js';
import { cutPoints, findSpan } from '../cutting/cut-store.js';
import { abortError } from '../errors/abort-error.js';
import { quoted } from '../errors/printable.js';
import { withFile } from '../errors/with-file.js';
import { recommendedChunkSize } from '../host/recommend.js';
import type { Store } from '../sources/bytes/store.js';
import { type Compression, isZip } from '../sources/compression/signatures.js';
import { classifyInput, type FoundMember, findInputs } from '../sources/listing/list-inputs.js';
import { detect, openBytes, prepareOpening } from '../sources/open-input.js';
import { Seeker } from '../sources/seek.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';
import { type Options, resolveOptions } from './config/options.js';
import { from } from './from.js';
import { createPlan } from './planning/plan.js';

const SHOWN_MEMBERS = 3;

/** What `inspect()` found. */
export interface Inspection {
  /** As stored. */
  size: number;
  encoding: string;
  bomLength: number;
  compression: Compression | 'zip' | null;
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
  const { signal = new AbortController().signal } = config;
  const [found, ...others] = await findInputs(classifyInput(input), () => false);
  if (!found || others.length > 0 || found.kind === 'stream' || (found.kind === 'file' && !found.stats.isFile())) {
    throw new TypeError(
      'inspect() takes one regular file or URL. A stream or a pipe could not be read again afterwards.',
    );
  }
  if (signal.aborted) throw abortError(signal);
  const opening = await prepareOpening([found], config, reading, signal);
  const stored = await openBytes(found, opening).catch(async (thrown) => {
    await opening.fetcher?.close();
    throw signal.aborted ? abortError(signal) : thrown;
  });
  let bytes = stored;
  try {
    if (stored.store && isZip(stored.firstBytes))
      bytes = await openBytes(await onlyMember(stored.store, found.name), opening);
    const { format, start, firstBytes } = await detect(bytes, reading);
    const size = stored.size ?? 0;
    const chunkSize = config.chunkSize ?? recommendedChunkSize(size, config.concurrency);
    const ranges = bytes.store ? [] : [{ start: 0, end: size }];
    if (bytes.store) {
      const seeker = new Seeker(bytes.store, format, signal, firstBytes);
      const span = await findSpan(seeker, start, config.span, size, false);
      for await (const range of cutPoints(seeker, span.start, span.end, () => chunkSize)) ranges.push(range);
    }
    const { encoding, bomLength, newline } = format.layout;
    const delimiter =
      reading.delimiter ?? (newline === '\r' ? newline : describeLineEnds(format.codec.decode(firstBytes)));
    const inspection = {
      size,
      encoding,
      bomLength,
      compression: bytes === stored ? (bytes.compression ?? null) : ('zip' as const),
      delimiter,
      chunkSize,
      ranges,
    };
    return { inspection, dialect: format.layout.csv, linesAbove: start.line };
  } catch (thrown) {
    throw signal.aborted ? abortError(signal) : withFile(thrown, found.name);
  } finally {
    if (bytes !== stored) await bytes.close();
    await stored.close();
    await opening.fetcher?.close();
  }
}

async function onlyMember(store: Store, name: string): Promise<FoundMember> {
  const members = await (await import('../sources/zip/list-zip.js')).listZip(store);
  if (members.length !== 1) {
    const shown = members.slice(0, SHOWN_MEMBERS).map(({ path }) => quoted(path));
    const holds = members.length === 0 ? 'no files' : `${members.length} files, such as ${shown.join(', ')}`;
    throw new TypeError(
      `inspect() takes one file, but the zip ${quoted(name)} holds ${holds}. Unzip it, and inspect a file.`,
    );
  }
  const [{ path, read }] = members;
  return { kind: 'member', name: `${name}/${path}`, read: (signal) => read(store, signal) };
}

function describeLineEnds(text: string): string {
  if (!text.includes('\r\n')) return '\n';
  return /(?<!\r)\n/.test(text) ? 'auto' : '\r\n';
}
