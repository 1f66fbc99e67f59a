import { readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** Files that start services take minutes and the others seconds, so those fill the gaps at the end. */
class ServicesFirst extends BaseSequencer {
  override async sort(files) {
    const rank = ({ moduleId }) =>
      /faults|package|expected/.test(moduleId) ? 0 : readFileSync(moduleId, 'utf8').includes('.up(') ? 1 : 2;
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ['tests/**/*.test.ts'],
    testTimeout: 480_000,
    hookTimeout: 480_000,
    // Each file may run its own Postgres, Temporal and worker, and often waits for one.
    maxWorkers: 3,
    sequence: { sequencer: ServicesFirst },
  },
});
