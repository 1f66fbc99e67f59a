// The worker as the stack's supervisor starts it. It loads its code while the services start, then is told where they are.
import { once } from 'node:events';
import type { WorkerSettings } from './worker.js';

process.title = 'headrace worker';
// It must not outlive its supervisor. SIGKILL is safe at any moment, whereas exit() would wait for DuckDB's queries.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

const [[settings], { runWorker }] = await Promise.all([
  once(process, 'message') as Promise<[WorkerSettings]>,
  import('./worker.js'),
]);
await runWorker(settings, () => process.stdout.write('Worker ready\n'));
process.exit(0);
