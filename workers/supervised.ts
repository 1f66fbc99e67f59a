// The worker as the stack's supervisor starts it. It loads its code while the services start, then is told where they are.
import { once } from 'node:events';
import type { WorkerSettings } from './worker.js';

process.title = 'headrace worker';
// Without its supervisor it would be an orphan. Dying is safe at any moment, and exit() would wait for DuckDB.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

const [[settings], { runWorker }] = await Promise.all([
  once(process, 'message') as Promise<[WorkerSettings]>,
  import('./worker.js'),
]);
await runWorker(settings, () => process.stdout.write('Worker ready\n'));
process.exit(0);
