import type { Queryable } from '../../platform/postgres/database.js';
import { unfinishedRuns } from '../history.js';
import { raiseAlert } from './alerts.js';

/** Call it before the run is marked as ended: a kill between the two then repeats this, and never skips it. */
export async function raiseFailedRun(database: Queryable, runId: string, error: string): Promise<void> {
  const run = (await unfinishedRuns(database)).find(({ id }) => id === runId);
  if (!run) return;
  const message = `The run ${runId} failed: ${error}`;
  await raiseAlert(database, { pipeline: run.pipeline, kind: 'failed run', name: runId, cause: '', message });
}
