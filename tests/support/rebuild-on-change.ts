import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';

/** Unit tests import the source, but threads, kernels and the workflow bundle are loaded from dist/. */
const RUNS_FROM_DIST = ['engine/models/learning/', 'engine/parse/parquet/', 'kernels/', 'workflows/'].map((folder) =>
  join(PACKAGE_ROOT, folder),
);

/** In watch mode, builds before the tests run again if one of those has changed. */
export function setup(project) {
  let isStale = false;
  project.vitest.vite.watcher.on('change', (path) => {
    isStale ||= RUNS_FROM_DIST.some((folder) => path.startsWith(folder));
  });
  project.onTestsRerun(() => {
    if (isStale) spawnSync(process.execPath, [join(PACKAGE_ROOT, 'scripts/build.js')], { stdio: 'inherit' });
    isStale = false;
  });
}
