import type { Queryable } from '../postgres/database.js';
import { raiseAlert } from './alerts.js';

/** Call it before the run is marked as ended: a kill between the two then repeats this, and never skips it. */
export async function raiseFailedRun(database: Queryable, runId: string, error: string): Promise<void> {
  const sql = 'select pipeline from headrace.runs where id = $1 and finished_at is null';
  for (const { pipeline } of await database.query<{ pipeline: string }>(sql, [runId])) {
    const message = `The run ${runId} failed: ${error}`;
    await raiseAlert(database, { pipeline, kind: 'failed run', name: runId, cause: '', message });
  }
}
