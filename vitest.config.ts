import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tests/**/*.test.ts'],
    testTimeout: 480_000,
    hookTimeout: 480_000,
    // Each file may run its own Postgres, Temporal and worker.
    maxWorkers: 2,
  },
});
