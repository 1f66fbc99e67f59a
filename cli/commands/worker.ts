import { runWorker } from '../../workers/worker.js';
import { note } from '../output/terminal.js';
import { withExternalStack } from '../stack/external.js';

export async function worker(): Promise<void> {
  // Connecting first gives a wrong setting its clear message.
  const settings = await withExternalStack('worker', ({ store, orchestrator }) =>
    Promise.resolve({ databaseUrl: store.database.url, temporal: orchestrator.settings }),
  );
  await runWorker(settings, () =>
    note(`The worker is up, on ${settings.temporal.address}. Ctrl-C or SIGTERM stops it.`),
  );
}
