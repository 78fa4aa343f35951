import type { BigIntStats, Stats } from 'node:fs';
import { stat } from 'node:fs/promises';

/** Compare files by `inode` and `device`. Node rounds `ino` and `dev` past 2^53, which NTFS and overlays reach. */
export interface ExactStats extends Stats {
  inode: string;
  device: string;
}

/** One of Node's `stat` calls on one file. */
type LookUp = (options?: { bigint: true }) => Promise<Stats | BigIntStats> | Stats | BigIntStats;

export function statExactly(path: string): Promise<ExactStats> {
  return lookUpExactly((options) => stat(path, options));
}

export async function lookUpExactly(lookUp: LookUp): Promise<ExactStats> {
  return makeExact((await lookUp()) as Stats, lookUp);
}

/** Asks again only if a number was rounded. Every field then comes from that answer, since the file may have been replaced. */
export async function makeExact(stats: Stats, lookUp: LookUp): Promise<ExactStats> {
  if (Number.isSafeInteger(stats.ino) && Number.isSafeInteger(stats.dev))
    return Object.assign(stats, { inode: `${stats.ino}`, device: `${stats.dev}` });
  const exact = (await lookUp({ bigint: true })) as BigIntStats;
  // Node hands these over as signed numbers.
  const [inode, device] = [exact.ino, exact.dev].map((number) => `${BigInt.asUintN(64, number)}`);
  return Object.assign(stats, {
    inode,
    device,
    ino: Number(inode),
    dev: Number(device),
    mode: Number(exact.mode),
    nlink: Number(exact.nlink),
    size: Number(exact.size),
    mtimeMs: toMilliseconds(exact.mtimeNs),
    ctimeMs: toMilliseconds(exact.ctimeNs),
    birthtimeMs: toMilliseconds(exact.birthtimeNs),
  });
}

/** This rounds as Node's plain `stat` does, so that a time equals the one that a checkpoint has stored. */
function toMilliseconds(nanoseconds: bigint): number {
  return Number(nanoseconds / 1_000_000_000n) * 1000 + Number(nanoseconds % 1_000_000_000n) / 1e6;
}
