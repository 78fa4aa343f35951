import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';
import { isGranted } from './permissions.js';

/** What a container or a service manager allows this process. Each is `Infinity` where nothing limits it. */
export interface CgroupLimits {
  /** May be a fraction. */
  cores: number;
  memoryBytes: number;
}

let known: CgroupLimits | undefined;

/** This process's limits, read once. The runtime can tell the memory limit also where the files may not be read. */
export function findLimits(): CgroupLimits {
  if (known) return known;
  const mayAsk = isGranted({ name: 'sys', kind: 'systemMemoryInfo' });
  // Deno counts cores within the quota by itself.
  const { cores, memoryBytes } = process.versions.deno ? { cores: 0, memoryBytes: 0 } : readCgroupLimits();
  const reported = (mayAsk && process.constrainedMemory?.()) || 0;
  known = { cores: tightest([cores]), memoryBytes: tightest([memoryBytes, reported]) };
  return known;
}

/** A fraction of a core gets no thread, since that thread would use up the quota and stall all the others. */
export function countUsableCores(quota = findLimits().cores, visibleCores = availableParallelism()): number {
  return Math.max(1, Math.floor(Math.min(visibleCores, quota)));
}

/** The tightest limits of the process's cgroups, v1 or v2, and of those above them. `root` is that of the file system. */
export function readCgroupLimits(root = '/'): CgroupLimits {
  const read = (...path: string[]): string => readOrEmpty(posix.join(root, ...path));
  const memberships = read('proc/self/cgroup');
  const mounts = read('proc/self/mountinfo');
  const quotas: number[] = [];
  const memories: number[] = [];
  for (const directory of listDirectories(memberships, mounts, '')) {
    const [quota, period] = read(directory, 'cpu.max').split(' ');
    quotas.push(Number(quota) / Number(period));
    memories.push(Number(read(directory, 'memory.max')), Number(read(directory, 'memory.high')));
  }
  for (const directory of listDirectories(memberships, mounts, 'cpu'))
    quotas.push(Number(read(directory, 'cpu.cfs_quota_us')) / Number(read(directory, 'cpu.cfs_period_us')));
  for (const directory of listDirectories(memberships, mounts, 'memory')) {
    // Only this shows the limit of a group above those that are mounted, such as that of an ECS task.
    const inherited = /^hierarchical_memory_limit (\d+)$/m.exec(read(directory, 'memory.stat'))?.[1];
    memories.push(Number(read(directory, 'memory.limit_in_bytes')), Number(inherited));
  }
  return { cores: tightest(quotas), memoryBytes: tightest(memories) };
}

/** The directory of the process's cgroup for a v1 controller, or for v2 with `''`, and each above it that is mounted. */
function listDirectories(memberships: string, mounts: string, controller: string): string[] {
  const membership = [...memberships.matchAll(/^\d+:([^:]*):(.*)$/gm)].find(([, names]) =>
    names.split(',').includes(controller),
  );
  if (!membership) return [];
  return [...mounts.matchAll(/^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$/gm)]
    .filter(([, , , type, options]) => (controller ? options.split(',').includes(controller) : type === 'cgroup2'))
    .flatMap(([, mountedGroup, mountPoint]) => {
      const below = posix.relative(unescapeOctal(mountedGroup), membership[2]).split('/').filter(Boolean);
      // A container can be given its own group as the mount, while the membership is written as the host sees it.
      const names = below[0] === '..' ? [] : below;
      const top = unescapeOctal(mountPoint);
      return [top, ...names.map((_, index) => posix.join(top, ...names.slice(0, index + 1)))];
    });
}

/** The absence of a limit shows as `max`, `-1`, a number near 2^63, or a missing file. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0 && limit <= Number.MAX_SAFE_INTEGER));
}

function unescapeOctal(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 8)));
}

/** Other systems have no such files, and Node's permission model may hide them. */
function readOrEmpty(path: string): string {
  try {
    // Most are absent, and an error costs more than a look.
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}
