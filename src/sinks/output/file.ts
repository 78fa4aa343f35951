import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { chmod, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expectOptions, expectPath } from '../../errors/expect.js';
import { quoted } from '../../errors/printable.js';
import { absolutePath } from '../../sources/absolute-path.js';
import { ignore } from '../../transforms/chain/pending.js';
import type { Receiver } from '../../transforms/chain/receiver.js';
import type { Scope } from '../../transforms/chain/scope.js';
import type { Ledger, Sink } from '../sink.js';
import { FileSetTerminal } from './file-set.js';
import { describeSerialization, isGzipName, WRITE_OPTIONS, type WriteOptions } from './format.js';
import type { Serialization } from './serialize.js';
import { temporaryName } from './temporary-name.js';
import { WritableTerminal } from './writable.js';

const WRITE_BUFFER_BYTES = 2 * 1024 * 1024;

export function fileSink(given: string | URL, options: WriteOptions): Sink {
  expectPath('The first argument of toFile()', given);
  expectOptions('toFile()', options, WRITE_OPTIONS);
  const path = absolutePath(given);
  if (/\.(zst|bz2|xz|zip|xlsx)$/i.test(path)) {
    throw new TypeError(
      `toFile() cannot write ${quoted(basename(path))}. It writes text, NDJSON and CSV, plain or as .gz.`,
    );
  }
  const reducer = describeSerialization(options, path);
  return {
    name: 'toFile()',
    reducer,
    resumes: 'exactly-once',
    target: path,
    writes: (other) => other === path,
    async open(scope, ledger) {
      const existing = await stat(path).catch(ignore);
      if (existing && !existing.isFile()) {
        if (ledger.journal)
          throw new TypeError(`With checkpoint, toFile() needs a regular file. For ${quoted(path)}, use to().`);
        return openStream(path, path, reducer, scope, ledger, async () => {});
      }
      if (!ledger.appends) return openReplacement(path, existing?.mode, reducer, scope, ledger);
      const name = basename(path);
      const files = new FileSetTerminal(scope, ledger, reducer, dirname(path), isGzipName(path), () => name);
      return files.open([null]);
    },
  };
}

/** Writes beside the target and renames, so that a failed run leaves the old file whole. */
async function openReplacement(
  path: string,
  mode: number | undefined,
  reducer: Serialization,
  scope: Scope,
  ledger: Ledger,
): Promise<Receiver> {
  // Renaming onto a symbolic link would replace the link and not its file.
  const target = mode === undefined ? path : await realpath(path);
  const temporary = join(dirname(target), temporaryName());
  scope.onDispose(() => rm(temporary, { force: true }).catch(ignore));
  const terminal = await openStream(temporary, path, reducer, scope, ledger, () => rename(temporary, target));
  if (mode !== undefined) await chmod(temporary, mode).catch(ignore);
  return terminal;
}

async function openStream(
  path: string,
  shownPath: string,
  reducer: Serialization,
  scope: Scope,
  ledger: Ledger,
  publish: () => Promise<void>,
): Promise<Receiver> {
  const file = createWriteStream(path, { highWaterMark: WRITE_BUFFER_BYTES });
  const closed = new Promise<void>((done) => file.once('close', done));
  scope.onDispose(() => {
    file.destroy();
    return closed;
  });
  await once(file, 'open').catch((thrown: NodeJS.ErrnoException) => {
    throw Object.assign(thrown, { path: shownPath, message: thrown.message.replace(path, () => shownPath) });
  });
  const gzip = isGzipName(shownPath) ? (await import('node:zlib')).createGzip({ chunkSize: 256 * 1024 }) : undefined;
  const written = gzip ? pipeline(gzip, file).catch(scope.halt) : undefined;
  return new (class extends WritableTerminal {
    override async end(): Promise<void> {
      await super.end();
      await written;
      await closed;
      scope.throwIfHalted();
      await publish();
    }
  })(scope, ledger, gzip ?? file, reducer, true);
}
