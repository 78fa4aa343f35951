import { quoted } from '../../errors/printable.js';
import type { Sink } from '../../sinks/sink.js';
import type { ExactStats } from '../../sources/listing/exact-stats.js';
import type { Found, Source } from '../../sources/listing/list-inputs.js';
import { OwnFiles, placesOfCheckpoint } from '../../sources/listing/own-files.js';
import type { Config } from '../config/options.js';

/**
 * Refuses a run that names one of its own files as an input, and returns the test that keeps a glob off them. A run that
 * read what it appends to would never end. One that replaces its output cannot tell whether a glob's match is its earlier
 * output or an input: reading it may repeat records, and leaving it out may destroy them. So there the test throws.
 */
export function guardOwnFiles(
  sources: readonly Source[],
  { checkpoint, follow, rejectsFile }: Config,
  { writes = [] }: Sink,
): (path: string, stats?: ExactStats) => boolean {
  if (checkpoint === undefined && !follow) {
    const replaced = new OwnFiles(writes.filter(({ isShared }) => !isShared));
    return (path, stats) => replaced.isReplaced(path, stats) && refuse(path);
  }
  const bookkeeping = placesOfCheckpoint(checkpoint);
  const kept = new OwnFiles(bookkeeping);
  const clash = writes.find(({ path, extension }) => extension === undefined && kept.has(path));
  if (clash) throw new TypeError(`${quoted(clash.path)} is the output, and also a file of the checkpoint. Move one.`);
  const own = new OwnFiles([...writes, ...bookkeeping, ...(rejectsFile === undefined ? [] : [{ path: rejectsFile }])]);
  for (const source of sources)
    if (source.kind === 'path' && source.isLiteral && own.has(source.name)) refuse(source.name);
  return (path, stats) => own.has(path, stats);
}

/**
 * Refuses an input that the run adds to through a stream. An empty one is only left out, because that loses nothing, and
 * a shell or `createWriteStream` makes the file before the run lists its inputs.
 */
export function withoutStreamedOutput(inputs: readonly Found[], { writes = [] }: Sink): Found[] {
  const streamed = new OwnFiles(writes.filter(({ isShared }) => isShared));
  return inputs.filter((input) => {
    if (input.kind !== 'file' || !input.stats.isFile() || !streamed.has(input.name, input.stats)) return true;
    return input.stats.size > 0 && refuse(input.name);
  });
}

function refuse(path: string): never {
  throw new TypeError(`${quoted(path)} is an input, and is also written by this run. Write to another place.`);
}
