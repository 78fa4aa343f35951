import { defineConfig } from 'vitest/config';

// Every process that a test starts would spend longer on these than on starting, and tests reach only loopback.
delete process.env.NODE_EXTRA_CA_CERTS;

// Tests of the public API load the built package as a user's program would, without vitest's transform.
const shared = {
  testTimeout: 60_000 * Number(process.env.RUNS ?? 1),
  hookTimeout: 60_000,
  server: { deps: { external: [/\/dist\//] } },
};

const project = (name, include, exclude = []) => ({ test: { ...shared, name, include: [include], exclude } });

export default defineConfig({
  test: {
    // By default one core is left idle, and most of these tests wait for a process or a timer.
    maxWorkers: '100%',
    projects: [
      project('unit', 'test/**/*.test.ts', ['test/services/**', 'test/public-data/**']),
      project('services', 'test/services/**/*.test.ts'),
      project('public-data', 'test/public-data/**/*.test.ts'),
    ],
  },
});
