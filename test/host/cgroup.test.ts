import { describe, expect, test } from 'vitest';
import { readCgroupLimits } from '../../src/host/cgroup.js';
import { countThreadsWithin } from '../../src/host/recommend.js';
import { fileOf, scratch } from '../support/files.js';
import { ROOT, runScript } from '../support/runs.js';

const MIB = 1024 * 1024;
const NONE = Number.POSITIVE_INFINITY;
const v2 = (group, root = '/', point = '/sys/fs/cgroup') => ({
  'proc/self/cgroup': `0::${group}\n`,
  'proc/self/mountinfo': `20 1 8:1 / / rw - ext4 /dev/sda rw\n30 20 0:26 ${root} ${point} rw shared:4 - cgroup2 cgroup2 rw\n`,
});
const v1 = (group, root = '/') => ({
  'proc/self/cgroup': `5:cpuset:/other\n4:memory:${group}\n3:cpu,cpuacct:${group}\n0::/\n`,
  'proc/self/mountinfo': ['cpuset', 'cpu,cpuacct', 'memory']
    .map((names) => `31 20 0:27 ${root} /sys/fs/cgroup/${names} ro - cgroup cgroup rw,${names}\n`)
    .join(''),
});
const v1Files = (group, quota, memory) => ({
  [`cpu,cpuacct${group}/cpu.cfs_quota_us`]: quota,
  [`cpu,cpuacct${group}/cpu.cfs_period_us`]: 100_000,
  [`memory${group}/memory.limit_in_bytes`]: memory,
});
const UNLIMITED = '9223372036854771712';
const inheriting = (own, inherited) => ({
  ...v1Files('', -1, own),
  'memory/memory.stat': `cache 4096\nhierarchical_memory_limit ${inherited}\nhierarchical_memsw_limit 1\ntotal_rss 8192`,
});

function createRoot(processFiles, groupFiles) {
  const root = scratch();
  const inGroups = Object.entries(groupFiles).map(([name, value]) => [`sys/fs/cgroup/${name}`, `${value}\n`]);
  for (const [name, text] of [...Object.entries(processFiles), ...inGroups]) root.write(name, text);
  return root.path();
}

test.each([
  ['no cgroups', {}, {}, NONE, NONE],
  ['v2 in a container', v2('/'), { 'cpu.max': '150000 100000', 'memory.max': 512 * MIB }, 1.5, 512 * MIB],
  ['v2 without limits', v2('/'), { 'cpu.max': 'max 100000', 'memory.max': 'max' }, NONE, NONE],
  ['v2 with a lower memory.high', v2('/'), { 'memory.high': MIB, 'memory.max': 2 * MIB }, NONE, MIB],
  [
    'v2 with the tighter limit now above and now below',
    v2('/a/b:c'),
    { 'a/cpu.max': '100000 50000', 'a/b:c/cpu.max': '400000 100000', 'a/memory.max': 9, 'a/b:c/memory.max': 7 },
    2,
    7,
  ],
  ["v2 beside another group's limit", v2('/a'), { 'b/cpu.max': '1 1' }, NONE, NONE],
  ['v2 mounted at a name with a space', v2('/', '/', '/sys/fs/cgroup/a\\040b'), { 'a b/cpu.max': '3 1' }, 3, NONE],
  ['v2 with nonsense', v2('/'), { 'cpu.max': '5 0', 'memory.max': 'much' }, NONE, NONE],
  ['v1 on a host', v1('/a'), v1Files('/a', 250_000, 256 * MIB), 2.5, 256 * MIB],
  ['v1 in a container', v1('/docker/1', '/docker/1'), v1Files('', 50_000, MIB), 0.5, MIB],
  ['v1 below the mounted group', v1('/docker/1/a', '/docker/1'), v1Files('/a', 100_000, MIB), 1, MIB],
  ['v1 outside the mounted group', v1('/', '/docker/1'), v1Files('', 100_000, MIB), 1, MIB],
  [
    'v1 with a limit above the mounted group',
    v1('/ecs/t/c', '/ecs/t/c'),
    inheriting(UNLIMITED, 512 * MIB),
    NONE,
    512 * MIB,
  ],
  ['v1 that inherits no limit', v1('/'), inheriting(UNLIMITED, UNLIMITED), NONE, NONE],
  ['v1 without limits', v1('/'), v1Files('', -1, UNLIMITED), NONE, NONE],
])('the limits of %s', (_, processFiles, groupFiles, cores, memoryBytes) => {
  expect(readCgroupLimits(createRoot(processFiles, groupFiles))).toEqual({ cores, memoryBytes });
});

test.each([
  [NONE, NONE, 64],
  [100, NONE, 64],
  [2.5, NONE, 2],
  [0.1, NONE, 1],
  [NONE, 64, 1],
  [NONE, 128, 1],
  [NONE, 256, 2],
  [4, 1024, 4],
])('a quota of %d of 64 cores, and %d MiB, allow %i threads', (cores, mib, threads) => {
  expect(countThreadsWithin({ cores, memoryBytes: mib * MIB }, 64)).toBe(threads);
});

describe('on a machine of 16 cores', () => {
  // The process is shown made-up files in place of its own, and a made-up size.
  const source = `import fs from 'node:fs'; import os from 'node:os'; import { syncBuiltinESMExports } from 'node:module';
    const [root, input, rss, workers] = process.argv.slice(1);
    for (const name of ['existsSync', 'readFileSync']) {
      const real = fs[name];
      fs[name] = (path, ...rest) => real(/^\\/(proc|sys)\\//.test(path) ? root + path : path, ...rest);
    }
    os.availableParallelism = () => 16;
    process.constrainedMemory = () => 0;
    process.memoryUsage.rss = () => rss * ${MIB};
    syncBuiltinESMExports();
    const { from, recommendedConcurrency } = await import('${ROOT}dist/index.js');
    let started = 0;
    process.on('worker', () => started++);
    const count = await from(input, { workers: Number(workers) || 'auto' }).matches(/x/).count();
    console.log([count, recommendedConcurrency(), started].join(' '));`;

  test.each([
    ['a quota', { 'cpu.max': '300000 100000' }, 50, 'auto', '3 2'],
    ['a memory limit', { 'memory.max': 256 * MIB }, 50, 'auto', '2 1'],
    ['a memory limit that the program has nearly used up', { 'memory.max': 512 * MIB }, 480, 'auto', '6 0'],
    ['a number, whatever the quota', { 'cpu.max': '100000 100000' }, 50, '2', '1 2'],
  ])('a run keeps to %s', async (_, groupFiles, rss, workers, expected) => {
    const input = fileOf(`${'x'.repeat(1023)}\n`.repeat(9000));
    const result = await runScript(source, [], createRoot(v2('/'), groupFiles), input, `${rss}`, workers);
    expect(result).toMatchObject({ stdout: `9000 ${expected}\n`, stderr: '' });
  });
});
