import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

// Every process that a test starts would spend longer on these than on starting, and tests reach only loopback.
delete process.env.NODE_EXTRA_CA_CERTS;
// Every thread and process of a test then overwrites each buffer that returns to the pool, so that a late read shows.
process.env.SEAMLINE_POISON_BUFFERS = '1';

// Tests of the public API load the built package as a user's program would, without vitest's transform.
const shared = {
  testTimeout: 60_000 * Number(process.env.RUNS ?? 1),
  hookTimeout: 60_000,
  setupFiles: process.env.NODE_V8_COVERAGE ? ['test/support/save-coverage.ts'] : [],
  server: { deps: { external: [/\/dist\//] } },
};

const project = (name, include, more) => ({
  test: { ...shared, name, include: [include].flat(), exclude: [], ...more },
});

/** These spend their time in other processes: one for each test, or some that compile, are killed or wait out a grace. */
const SLOW = [
  'pipeline/typescript-jobs',
  'checkpoint/kill',
  'sinks/other-streams',
  'sources/many-files',
  'bytes/string-limit',
  'cli/failures',
  'cli/commands',
  'cli/questions',
  'examples',
].map((name) => `test/${name}.test.ts`);

/** Started late, one of these would leave cores idle at the end. */
const LONGEST = [
  'aggregate/aggregates',
  'pipeline/parallel',
  'rows/as-bytes',
  'pipeline/cases',
  'csv/exported',
  'json/exported',
  'transforms/kept-values',
];
/** It changes its process for good, so no file may follow it there. */
const LAST = 'pipeline/job-under-vitest';

/** Vitest knows durations only from an earlier run, and otherwise goes by the size of a file. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const turnOf = ({ moduleId }) => {
      const is = (name) => moduleId.endsWith(`/test/${name}.test.ts`);
      return Number(is(LAST)) - Number(LONGEST.some(is));
    };
    return (await super.sort(files)).sort((a, b) => turnOf(a) - turnOf(b));
  }
}

export default defineConfig({
  test: {
    // By default one core is left idle, and most of these tests wait for a process or a timer.
    maxWorkers: '100%',
    sequence: { sequencer: LongestFirst },
    projects: [
      project('unit', 'test/**/*.test.ts', {
        exclude: ['test/services/**', 'test/public-data/**', ...SLOW],
        // A process for each file would load and warm up the package anew each time.
        isolate: false,
        setupFiles: [...shared.setupFiles, 'test/support/shared-process.ts'],
        // Spare workers use the cores of tests that wait for a timer. A project with its own number needs its own turn.
        maxWorkers: availableParallelism() + 2,
        sequence: { groupOrder: 1 },
      }),
      project('slow', SLOW),
      // Each test starts several processes, which takes long on a busy machine.
      project('services', 'test/services/**/*.test.ts', { testTimeout: 3 * shared.testTimeout }),
      project('public-data', 'test/public-data/**/*.test.ts'),
    ],
  },
});
