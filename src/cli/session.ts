import { fstatSync } from 'node:fs';
import { isAbort } from '../errors/abort-error.js';
import { expectPath } from '../errors/expect.js';
import { messageOf } from '../errors/printable.js';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import type { Options } from '../pipeline/config/options.js';
import { from } from '../pipeline/from.js';
import { packedEndingOf } from '../sinks/formats/format.js';
import { pathOf } from '../sources/listing/absolute-path.js';
import { isSamePath } from '../sources/listing/path-identity.js';
import { noteSkipping, withFlags } from './failure.js';
import { pickOptions } from './flag-table.js';
import { CHECKPOINT_FLAGS, FAILURE_FLAGS, type Flags, FOLLOW_FLAGS, LAYOUT_FLAGS, RUN_FLAGS } from './flags.js';
import { placesWritten } from './places-written.js';
import { ProgressBar } from './progress-bar.js';
import { Rejects } from './rejects.js';
import { warn } from './terminal.js';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function toOptions(flags: Flags): Options {
  const { followFrom, pollMs, idleFlushMs, lastLineMs, httpHeader } = flags;
  const follows = flags.follow || flags.stopAtEnd;
  if (!follows && (followFrom ?? pollMs ?? idleFlushMs) !== undefined)
    throw new TypeError('--follow-from, --poll-ms and --idle-flush-ms need --follow.');
  if (!follows && lastLineMs !== undefined) throw new TypeError('--last-line-ms needs --follow.');
  return {
    ...pickOptions(flags, LAYOUT_FLAGS, RUN_FLAGS, FAILURE_FLAGS, CHECKPOINT_FLAGS),
    ordered: !flags.unordered,
    headers: httpHeader && Object.fromEntries(httpHeader),
    follow: follows ? { ...pickOptions(flags, FOLLOW_FLAGS), from: followFrom } : undefined,
  };
}

/**
 * Runs a command's pipeline with all that goes around it: the progress bar, the rejects, and a signal that lets the run
 * save its checkpoint and remove its temporary files. `isOnScreen` says that records are being shown as they come.
 */
export async function withInput<Result>(
  files: string[],
  flags: Flags,
  action: (lines: Pipeline<Buffer>) => Promise<Result>,
  isOnScreen = false,
): Promise<Result> {
  const options = toOptions(flags);
  const names = files.length > 0 ? files : ['-'];
  checkFiles(names, flags);
  const inputs = names.map((name) => (name === '-' ? process.stdin : name));
  const bar =
    process.stderr.isTTY && process.env.TERM !== 'dumb' && flags.progress && !isOnScreen
      ? new ProgressBar()
      : undefined;
  const skips = flags.rejects !== undefined || flags.onError === 'skip';
  if (!skips && flags.maxErrors !== undefined)
    throw new TypeError('--max-errors needs --rejects FILE or --on-error skip.');
  if (flags.rejects !== undefined && flags.onError === 'throw')
    throw new TypeError('--rejects goes on after a bad record, and --on-error throw does not. Leave one out.');
  const used = { inputs: names, writes: placesWritten(flags) };
  const terminator = Buffer.from(flags.delimiter === undefined || flags.delimiter === 'auto' ? '\n' : flags.delimiter);
  const rejects = skips
    ? await Rejects.open(flags.rejects, used, Boolean(options.follow ?? flags.checkpoint), terminator)
    : undefined;
  const packed = packedEndingOf(flags.rejects ?? '');
  if (packed) warn(`--rejects writes plain text, although its file's name ends in ${packed}.`);
  const { signal, stopWatching } = watchProcess();
  const onWarning = (message: string): void => {
    bar?.clear();
    warn(withFlags(message));
  };
  let hasSucceeded = false;
  try {
    const result = await action(
      from(inputs, { ...options, signal, onWarning, ...rejects?.options, onProgress: bar?.show }),
    );
    if (signal.reason instanceof Error) throw signal.reason;
    hasSucceeded = true;
    return result;
  } catch (thrown) {
    if (rejects) noteSkipping(thrown, rejects.count === flags.maxErrors ? rejects.count : undefined);
    throw isAbort(thrown) && signal.reason instanceof Error ? signal.reason : thrown;
  } finally {
    stopWatching();
    bar?.clear();
    rejects?.close(hasSucceeded);
  }
}

function checkFiles(names: string[], { output, checkpoint, rejects }: Flags): void {
  if (names.indexOf('-') !== names.lastIndexOf('-'))
    throw new TypeError('Standard input can be read only once. Give - once.');
  // Node would give an empty stream.
  if (names.includes('-') && fstatSync(0).isDirectory()) throw new Error('Standard input is a directory. Give a file.');
  if (rejects === '-' || checkpoint === '-') throw new TypeError('--rejects and --checkpoint take a file, and not -.');
  for (const [flag, path] of Object.entries({ '-o': output, '--checkpoint': checkpoint, '--rejects': rejects }))
    if (path !== undefined) expectPath(flag, path);
  if (output !== undefined && checkpoint !== undefined && isSamePath(pathOf(output), pathOf(checkpoint)))
    throw new TypeError('-o and --checkpoint name the same file. Give each its own.');
}

/** Aborts at what would end the process in mid-run. The reason is a signal's name, or an Error. */
function watchProcess(): { signal: AbortSignal; stopWatching(): void } {
  const controller = new AbortController();
  const abort = (name: NodeJS.Signals): void => controller.abort(name);
  // A second Ctrl-C ends the process at once, and so does one after the run, which has nothing left to save.
  for (const name of ENDING_SIGNALS) process.once(name, abort);
  const stopWatching = (): void => {
    for (const name of ENDING_SIGNALS) process.off(name, abort);
  };
  process.once('uncaughtException', (cause) =>
    controller.abort(
      new Error(`An error was not caught: ${messageOf(cause)}. In a job, await every promise.`, { cause }),
    ),
  );
  return { signal: controller.signal, stopWatching };
}
