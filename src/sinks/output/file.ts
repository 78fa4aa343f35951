import { once } from 'node:events';
import { createWriteStream, type Stats, type WriteStream, write } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ignore } from '../../chain/pending.js';
import type { Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { expectOptions, expectPath } from '../../errors/expect.js';
import { quoted } from '../../errors/printable.js';
import { absolutePath, DEVICE_NAME, isNullDevice } from '../../sources/listing/absolute-path.js';
import {
  compressionOfName,
  describeSerialization,
  packedEndingOf,
  type Serialization,
  WRITE_OPTIONS,
  type WriteOptions,
} from '../formats/format.js';
import type { Ledger, Sink } from '../sink.js';
import { FileSetTerminal } from './file-set.js';
import { isMountPoint } from './mounted-file.js';
import { findTarget, type Target } from './target.js';
import { escapeForTerminal } from './terminal-output.js';
import { adoptWritable, WritableTerminal } from './writable.js';

const WRITE_BUFFER_BYTES = 2 * 1024 * 1024;

export function fileSink(given: string | URL, options: WriteOptions): Sink {
  expectPath('The first argument of toFile()', given);
  expectOptions('toFile()', options, WRITE_OPTIONS);
  if (isNullDevice(given)) return nullSink(options);
  const path = absolutePath(given);
  expectWritableName(basename(path));
  const reducer = describeSerialization(options, path);
  return {
    name: 'toFile()',
    reducer,
    resumes: 'exactly-once',
    target: path,
    writes: [{ path, isShared: path.startsWith('/dev/') && !path.startsWith('/dev/shm/') }],
    async open(scope, ledger) {
      const target = await findTarget(path);
      const existing = await stat(path).catch(ignore);
      if (target.fd !== undefined || (existing && !existing.isFile())) {
        if (ledger.journal) throw notRegular(path);
        return openInPlace(target, path, existing, reducer, scope, ledger);
      }
      const name = basename(path);
      if (!existing && process.platform === 'win32' && DEVICE_NAME.test(name))
        ledger.warn(`Before Windows 11, most programs take ${quoted(name)} for a device. Choose another name.`);
      if (!ledger.appends) return openReplacement(target.path, path, existing, reducer, scope, ledger);
      const files = new FileSetTerminal(scope, ledger, reducer, dirname(path), () => name);
      return files.open([null]);
    },
  };
}

function nullSink(options: WriteOptions): Sink {
  const reducer = describeSerialization(options);
  return {
    name: 'toFile()',
    reducer,
    resumes: 'exactly-once',
    open(scope, ledger) {
      if (ledger.journal) throw notRegular('NUL');
      return writeTo(new Writable({ write: (_chunk, _, done) => done() }), 'NUL', reducer, scope, ledger);
    },
  };
}

function notRegular(path: string): TypeError {
  return new TypeError(`With checkpoint, toFile() needs a regular file. For ${quoted(path)}, use to().`);
}

function expectWritableName(name: string): void {
  const refusal = `toFile() cannot write ${quoted(name)}.`;
  if (packedEndingOf(name) && !compressionOfName(name))
    throw new TypeError(`${refusal} It writes text, NDJSON and CSV, plain or as .gz or .zst.`);
  if (compressionOfName(name) === 'zstd' && !hasZstd())
    throw new TypeError(`${refusal} Node ${process.versions.node} has no zstd. Write .gz, or use Node 22.15 or 24.`);
}

/** Loads zlib only when asked. Every Node that has zstd also has `getBuiltinModule`. */
function hasZstd(): boolean {
  return 'createZstdCompress' in (process.getBuiltinModule?.('node:zlib') ?? {});
}

/** Writes beside the target, so that a failed run leaves the old file whole. */
async function openReplacement(
  target: string,
  shownPath: string,
  existing: Stats | undefined,
  reducer: Serialization,
  scope: Scope,
  ledger: Ledger,
): Promise<Receiver> {
  let temporary = ledger.staging.reserve(dirname(target));
  // Private until it gets the old file's mode.
  const create = (): Promise<WriteStream> => openFile(temporary, shownPath, existing ? 0o600 : undefined, scope);
  const file = await create().catch(async (thrown) => {
    // In a container, a mounted file may be all that can be written in its directory.
    if (!(await isMountPoint(target))) throw thrown;
    temporary = ledger.staging.reserve((await import('node:os')).tmpdir());
    return create().catch(() => Promise.reject(thrown));
  });
  reducer.spoolDirectory = dirname(temporary);
  return writeTo(file, shownPath, reducer, scope, ledger, async () => {
    if (!file.closed) await once(file, 'close');
    scope.throwIfHalted();
    await ledger.staging.add(temporary, target);
  });
}

/** A descriptor is written as it is: opening its path would start a file afresh, and fail for a socket. */
async function openInPlace(
  { fd }: Target,
  path: string,
  existing: Stats | undefined,
  reducer: Serialization,
  scope: Scope,
  ledger: Ledger,
): Promise<Receiver> {
  if (fd === 1 || fd === 2) {
    const standard = fd === 1 ? process.stdout : process.stderr;
    adoptWritable(standard, false, scope);
    const output = standard.isTTY ? escapeForTerminal(standard) : leaveOpen(standard);
    return writeTo(output, path, reducer, scope, ledger);
  }
  if (fd !== undefined && (existing?.isFile() || existing?.isSocket())) {
    const fs = { write, close: (_fd: number, done: () => void) => done() };
    return writeTo(createWriteStream(path, { fd, fs }), path, reducer, scope, ledger);
  }
  const file = await openFile(path, path, undefined, scope);
  const isTerminal = (await import('node:tty')).isatty((file as WriteStream & { fd: number }).fd);
  return writeTo(isTerminal ? escapeForTerminal(file) : file, path, reducer, scope, ledger);
}

function leaveOpen(stream: Writable): Writable {
  return new Writable({ write: (chunk, _, done) => stream.write(chunk, done) });
}

async function openFile(path: string, shownPath: string, mode: number | undefined, scope: Scope): Promise<WriteStream> {
  const file = createWriteStream(path, { highWaterMark: WRITE_BUFFER_BYTES, mode });
  const closed = new Promise<void>((done) => file.once('close', done));
  scope.onDispose(() => {
    file.destroy();
    return closed;
  });
  await once(file, 'open').catch((thrown: NodeJS.ErrnoException) => {
    throw Object.assign(thrown, { path: shownPath, message: thrown.message.replace(path, () => shownPath) });
  });
  return file.on('error', scope.halt);
}

async function writeTo(
  output: Writable,
  shownPath: string,
  reducer: Serialization,
  scope: Scope,
  ledger: Ledger,
  finish?: () => Promise<void>,
): Promise<Receiver> {
  const compression = compressionOfName(shownPath);
  const compressor = compression && (await import('./compress.js')).createCompressor(compression);
  const written = compressor && pipeline(compressor, output).catch(scope.halt);
  return new (class extends WritableTerminal {
    override async end(): Promise<void> {
      await super.end();
      await written;
      scope.throwIfHalted();
      await finish?.();
    }
  })(scope, ledger, compressor ?? output, reducer, true);
}
