import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const run = (script, ...args) =>
  execFileSync(process.execPath, [fileURLToPath(import.meta.resolve(script)), ...args], {
    cwd: root,
    stdio: 'inherit',
  });

try {
  run('typescript/lib/tsc.js');
} catch {
  process.exit(1);
}
chmodSync(new URL('../dist/cli/main.js', import.meta.url), 0o755);
const { writeWorkflowBundle } = await import('../dist/workers/workflow-bundle.js');
await writeWorkflowBundle();
