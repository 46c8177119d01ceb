import { defineConfig } from 'vitest/config';

/** Projects take turns: a browser beside the protocol tests would starve both. */
const project = (groupOrder: number, name: string, settings: object) => ({
  test: { name, testTimeout: 240_000, hookTimeout: 120_000, maxWorkers: 2, sequence: { groupOrder }, ...settings },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/set-up.ts',
    projects: [
      project(1, 'quick', { include: ['test/**/*.test.ts'], exclude: ['test/browser/**', 'test/**/*.slow.test.ts'] }),
      project(2, 'browser', { include: ['test/browser/*.test.ts'], maxWorkers: 1 }),
      project(3, 'slow', { include: ['test/**/*.slow.test.ts'], testTimeout: 900_000 }),
      // The models once more, on the TypeScript linear algebra.
      project(4, 'fallback', {
        include: ['test/engines/{conformance,learning}.test.ts'],
        env: { LATENTBOOK_BLAS: 'none' },
      }),
    ],
  },
});
