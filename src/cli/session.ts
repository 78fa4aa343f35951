import { from } from '../pipeline/from.js';
import type { Options } from '../pipeline/options.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { withFlags } from './failure.js';
import { type Flags, PLAIN_OPTIONS } from './flags.js';
import { ProgressBar } from './progress-bar.js';
import { Rejects } from './rejects.js';

export function toOptions(flags: Flags): Options {
  const { followFrom, stopAtEnd, pollMs, idleFlushMs, httpHeader } = flags;
  const follows = flags.follow || stopAtEnd;
  if (!follows && (followFrom ?? pollMs ?? idleFlushMs) !== undefined)
    throw new TypeError('--follow-from, --poll-ms and --idle-flush-ms need --follow.');
  return {
    ...Object.fromEntries(PLAIN_OPTIONS.map((name) => [name, flags[name]])),
    ordered: !flags.unordered,
    headers: httpHeader && Object.fromEntries(httpHeader),
    follow: follows ? { from: followFrom, stopAtEnd, pollMs, idleFlushMs } : undefined,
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
  const inputs = (files.length > 0 ? files : ['-']).map((file) => (file === '-' ? process.stdin : file));
  const bar =
    process.stderr.isTTY && process.env.TERM !== 'dumb' && flags.progress && !isOnScreen
      ? new ProgressBar()
      : undefined;
  const skips = flags.rejects !== undefined || flags.onError === 'skip';
  if (!skips && flags.maxErrors !== undefined)
    throw new TypeError('--max-errors needs --rejects FILE or --on-error skip.');
  const rejects = skips
    ? await Rejects.open(flags.rejects, [...files, flags.output ?? '-'], Boolean(options.follow ?? flags.checkpoint))
    : undefined;
  const controller = new AbortController();
  // Only once: a second Ctrl-C ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => controller.abort(signal));
  const onWarning = (message: string): void => {
    bar?.clear();
    process.stderr.write(`warning: ${withFlags(message)}\n`);
  };
  try {
    return await action(
      from(inputs, { ...options, signal: controller.signal, onWarning, onError: rejects?.add, onProgress: bar?.show }),
    );
  } finally {
    bar?.clear();
    rejects?.close();
  }
}
