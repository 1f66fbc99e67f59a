import { rm } from 'node:fs/promises';
import { asJson, Database, storableText, type Queryable } from '../platform/postgres/database.js';
import { scratchFolder, stagingKey } from '../lake/store/folders.js';
import type { Store } from '../lake/store/store.js';
import type { Run, RunStatus } from './run.js';
import { takeLivePlan } from './create-run.js';

export type Ending =
  { status: Extract<RunStatus, 'completed' | 'cancelled'> } | { status: 'failed'; error: string; step?: string };

/** The run of its pipeline that a queued run waits for, if there is one. */
export async function runAhead(database: Queryable, runId: string): Promise<string | undefined> {
  const [ahead] = await database.query<{ id: string }>(
    `select other.id from headrace.runs mine join headrace.runs other using (pipeline)
     where mine.id = $1 and mine.status = 'queued' and other.finished_at is null
       and (other.position < mine.position or other.status = 'running')
     order by other.position limit 1`,
    [runId],
  );
  return ahead?.id;
}

/** Starts a run if the earlier ones of its pipeline have ended. Otherwise gives the run that it waits for. */
export function takeTurn(database: Database, runId: string): Promise<string | undefined> {
  return database.transaction(async (transaction) => {
    const ahead = await runAhead(transaction, runId);
    if (ahead) return ahead;
    const start = `update headrace.runs set status = 'running', started_at = now() where id = $1 and status = 'queued' returning id`;
    if ((await transaction.query(start, [runId])).length > 0) await takeLivePlan(transaction, runId);
    return undefined;
  });
}

/** Records how a run ended, unless that is on record already, and clears away its working files. Gives whether it was open. */
export async function finishRun(
  { database, settings, storage }: Store,
  runId: string,
  ending: Ending,
): Promise<boolean> {
  const failure = ending.status === 'failed' ? ending : undefined;
  // What cannot be cleared now is left to maintenance or the next run, rather than keep the run open.
  await Promise.allSettled([
    storage.removeFolder(stagingKey(runId)),
    rm(scratchFolder(settings, runId), { recursive: true, force: true }),
  ]);
  const noRows = ending.status === 'cancelled' ? ', rows = default, changes = default, replaced_rows = default' : '';
  const ended = await database.query(
    `with steps as (
       update headrace.run_steps
       set status = case when name = $4 then 'failed' when status = 'pending' then 'skipped'
           when $2 = 'completed' then 'completed' else 'cancelled' end,
         finished_at = case when started_at is not null then coalesce(finished_at, now()) end
       where run_id = $1 and status in ('pending', 'running')
     )
     update headrace.runs set status = $2, error = $3, finished_at = now() ${noRows} where id = $1 and finished_at is null
     returning id`,
    [runId, ending.status, failure && storableText(failure.error), failure?.step],
  );
  return ended.length > 0;
}

export async function recordSnapshot(database: Queryable, runId: string, snapshot: number): Promise<void> {
  await database.query('update headrace.runs set snapshot = $2 where id = $1', [runId, snapshot]);
}

export async function recordCounts(
  database: Queryable,
  runId: string,
  { rows, changes, replacedRows }: Pick<Run, 'rows' | 'changes' | 'replacedRows'>,
): Promise<void> {
  const sql =
    'update headrace.runs set rows = $2, changes = $3, replaced_rows = $4 where id = $1 and finished_at is null';
  await database.query(sql, [runId, asJson(rows), asJson(changes), replacedRows]);
}

/** For runs whose workflows are gone for good, as in a restored backup. */
export async function failOpenRuns(database: Queryable, error: string): Promise<void> {
  await database.query(
    `update headrace.runs set status = 'failed', finished_at = now(), error = $1 where finished_at is null`,
    [error],
  );
}
