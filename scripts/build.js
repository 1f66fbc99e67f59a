import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildPage } from './build-page.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const tsc = spawn(process.execPath, [fileURLToPath(import.meta.resolve('typescript/lib/tsc.js'))], {
  cwd: root,
  stdio: 'inherit',
});
const [[code]] = await Promise.all([once(tsc, 'exit'), buildPage(root)]);
if (code !== 0) process.exit(1);
chmodSync(new URL('../dist/cli/main.js', import.meta.url), 0o755);
const { writeWorkflowBundle } = await import('../dist/workers/workflow-bundle.js');
await writeWorkflowBundle();
