import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, onTestFinished, vi } from 'vitest';
import { joined } from './files.js';
import { until } from './runs.js';

export const QUICK = { pollMs: 10, idleFlushMs: 30 };

/** Follows in the background until `stop`, or the end of the test. */
export function follow(input, { follow = {}, shape = (lines) => lines.text(), onRecord, ...options } = {}) {
  const controller = new AbortController();
  const records = [];
  const warnings = [];
  let failure: Error | undefined;
  const onWarning = (warning) => warnings.push(warning);
  const running = shape(
    from(input, { onWarning, ...options, follow: { ...QUICK, ...follow }, signal: controller.signal }),
  )
    .forEach((record) => {
      records.push(record);
      return onRecord?.(record);
    })
    .catch((error) => {
      if (error.name !== 'AbortError') failure = error;
    });
  async function stop() {
    controller.abort();
    await running;
    if (failure) throw failure;
  }
  onTestFinished(stop);
  /** Waits for as many records as are expected, and compares them. */
  async function sees(expected) {
    await until(() => failure || records.length >= expected.length).catch(() => {});
    if (failure) throw failure;
    expect(records).toEqual(expected);
  }
  return { records, warnings, sees, stop };
}

/** Holds up a sink: give `onRecord` to `follow`. */
export function createStall() {
  let gate: Promise<void> | undefined;
  let release = () => {};
  const end = () => {
    gate = undefined;
    release();
  };
  return {
    onRecord: () => gate,
    begin() {
      gate ??= new Promise((resolve) => {
        release = resolve;
      });
    },
    end,
  };
}

/** One run as a cron job makes it, with its warnings. */
export async function catchUpWarned(input, checkpoint, options = {}) {
  const warnings = [];
  return {
    records: await catchUp(input, checkpoint, { ...options, onWarning: (each) => warnings.push(each) }),
    warnings,
  };
}

/** One run as a cron job makes it. */
export async function catchUp(input, checkpoint, { follow = {}, shape = (lines) => lines.text(), ...options } = {}) {
  const records = [];
  // Many tests begin before their files exist.
  const onWarning = (warning) => expect(warning).toContain('No file matches');
  const lines = from(input, { onWarning, ...options, checkpoint, follow: { ...QUICK, ...follow, stopAtEnd: true } });
  await shape(lines).forEach((record) => records.push(record));
  return records;
}

export function append(path, ...lines) {
  appendFileSync(path, joined(lines));
}

/** Does to a log what logrotate does, in one go. */
export function rotate(path, { mode = 'create', compress = false } = {}) {
  const generation = (count) => ['', '.gz'].find((ending) => existsSync(`${path}.${count}${ending}`));
  let oldest = 0;
  while (generation(oldest + 1) !== undefined) oldest++;
  for (let count = oldest; count > 0; count--) {
    const ending = generation(count);
    renameSync(`${path}.${count}${ending}`, `${path}.${count + 1}${ending}`);
  }
  if (mode === 'create') {
    renameSync(path, `${path}.1`);
    writeFileSync(path, '');
  } else {
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
  }
  if (compress) gzipInPlace(`${path}.1`);
}

/** Points a symbolic link at a file, in one step. */
export function pointLink(link, target) {
  mkdirSync(dirname(link), { recursive: true });
  const temporary = join(dirname(link), '.link');
  symlinkSync(target, temporary);
  renameSync(temporary, link);
}

/** As gzip does, it keeps the file's time. */
export function gzipBeside(path) {
  const { atimeMs, mtimeMs } = statSync(path);
  writeFileSync(`${path}.gz`, gzipSync(readFileSync(path)));
  utimesSync(`${path}.gz`, atimeMs / 1000, mtimeMs / 1000);
}

export function gzipInPlace(path) {
  gzipBeside(path);
  rmSync(path);
}

/** So that the seconds which a follower gives a rotation do not run out, however slow the machine is. */
export function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
}

/** Waits until a write would get a later time than a file has, since the system's file clock is coarse. */
export function afterClockTick(path) {
  const { mtimeMs } = statSync(path);
  return until(() => Date.now() > mtimeMs + 15);
}
