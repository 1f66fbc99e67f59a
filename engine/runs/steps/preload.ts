import { tableOf } from '../../definition/lookup.js';
import type { Store } from '../../lake/store/store.js';
import { messageOf } from '../../platform/support/errors.js';
import { preloadTable } from '../../publish/preload.js';
import { readOpenRun } from '../history.js';
import { recordLogLine } from '../step-recorder.js';

/** A stage that only saves the publish step time. If it fails, that step copies the table, and reports what is wrong. */
export async function preloadStage(store: Store, runId: string, table: string, signal: AbortSignal): Promise<void> {
  const { plan } = await readOpenRun(store.database, runId);
  const lines: string[] = [];
  const log = (line: string): void => void lines.push(`preloading ${table}: ${line}`);
  try {
    await store.lake.withSession(signal, (session) =>
      preloadTable({ store, plan, session, runId, log }, tableOf(plan, table)),
    );
  } catch (error) {
    signal.throwIfAborted();
    log(`failed: ${messageOf(error)}`);
  }
  for (const line of lines) await recordLogLine(store.database, runId, 'publish', line);
}
