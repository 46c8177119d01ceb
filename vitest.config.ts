import { defineConfig } from 'vitest/config';

const shared = { globalSetup: 'test/support/set-up.ts', testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { ...shared, name: 'quick', include: ['test/**/*.test.ts'], exclude: ['test/**/*.slow.test.ts'] } },
      { test: { ...shared, name: 'slow', include: ['test/**/*.slow.test.ts'], testTimeout: 900_000 } },
      // The models once more, on the TypeScript linear algebra.
      {
        test: {
          ...shared,
          name: 'fallback',
          include: ['test/engines/{conformance,learning}.test.ts'],
          env: { LATENTBOOK_BLAS: 'none' },
        },
      },
    ],
  },
});
