import { readSettings } from '../../engine/platform/settings.js';
import { openStore } from '../../engine/lake/store/store.js';
import { HeadraceError, messageOf, UsageError } from '../../engine/platform/support/errors.js';
import { Orchestrator } from '../../temporal/orchestrator.js';
import { externalTemporal, type TemporalSettings } from '../../temporal/settings.js';
import type { Stack } from './use.js';

export async function requireTemporal(settings: TemporalSettings): Promise<void> {
  try {
    const orchestrator = new Orchestrator(settings, '');
    await orchestrator.ping().finally(() => orchestrator.close());
  } catch (error) {
    throw new HeadraceError(
      `Temporal cannot be used at ${settings.address}: ${messageOf(error)}. Check TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and any TLS settings or API key.`,
    );
  }
}

/** Runs `work` against the services that the environment names, and starts none. */
export async function withExternalStack<T>(command: string, work: (stack: Stack) => Promise<T>): Promise<T> {
  const [databaseUrl, temporal] = [process.env.DATABASE_URL, externalTemporal()];
  if (!databaseUrl || !temporal) {
    throw new UsageError(
      `"headrace ${command}" starts no services: set DATABASE_URL and TEMPORAL_ADDRESS, or use "headrace up".`,
    );
  }
  await requireTemporal(temporal);
  const store = await openStore(readSettings(), databaseUrl);
  const orchestrator = new Orchestrator(temporal, store.installationId);
  try {
    return await work({ store, orchestrator });
  } finally {
    await Promise.all([orchestrator.close(), store.close()]);
  }
}
