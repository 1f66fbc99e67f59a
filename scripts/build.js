import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildBundles } from './build-bundles.js';
import { buildKernels } from './build-kernels.js';
import { buildPage } from './build-page.js';

const root = fileURLToPath(new URL('..', import.meta.url));
// With --build, tsc ends at once if no source file has changed.
const tsc = spawn(process.execPath, [fileURLToPath(import.meta.resolve('typescript/lib/tsc.js')), '--build'], {
  cwd: root,
  stdio: 'inherit',
});
const [[code]] = await Promise.all([once(tsc, 'exit'), buildPage(root), buildKernels(root)]);
if (code !== 0) process.exit(1);
chmodSync(new URL('../dist/cli/main.js', import.meta.url), 0o755);
await buildBundles(root);

// Bundling takes seconds, so it is skipped unless something that workflows may import has changed.
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const bundleInputs = ['dist/workflows', 'dist/engine/platform/support']
  .flatMap((folder) => readdirSync(join(root, folder)).map((name) => join(folder, name)))
  .concat('dist/workers/workflow-bundle.js', 'package-lock.json');
if (bundleInputs.some((path) => changedAt(path) >= changedAt('dist/workers/workflows.bundle.js'))) {
  const { writeWorkflowBundle } = await import('../dist/workers/workflow-bundle.js');
  await writeWorkflowBundle();
}
