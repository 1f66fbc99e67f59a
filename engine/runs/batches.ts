import { publishedPosition } from '../bronze/deferral.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import type { RowCounts } from '../parse/types.js';
import { IN_USE, LOADED, type LedgerEntry } from '../lake/ledger.js';
import { lakeTable, LEDGER } from '../lake/names.js';
import type { Queryable } from '../platform/postgres/database.js';
import type { RowChanges } from '../bronze/row-changes.js';
import { literal } from '../platform/support/sql.js';

export interface LoadedBatch extends Pick<LedgerEntry, 'batch' | 'file' | 'source' | 'state'> {
  date: string;
  loadedAt: string;
  rows: RowCounts;
  /** Whether the live version has its rows. */
  isPublished: boolean;
  /** A run's `batches` take effect together, so it counts their `changes` as one. A stream's batch has no run. */
  run: { id: string; batches: number; changes: RowChanges } | null;
}

export interface BatchQuery {
  page: number;
  limit: number;
  run?: string;
  /** Only the batches in use that have yet to pass the checks. */
  unpublished?: boolean;
}

/** A page of the ledger, newest first. */
export async function listBatches(
  session: Session,
  database: Queryable,
  pipeline: string,
  { page, limit, run: runId, unpublished }: BatchQuery,
): Promise<{ rows: LoadedBatch[]; total: number }> {
  const published = await publishedPosition(database, pipeline);
  const ledger = `(from ${lakeTable(pipeline, LEDGER)} where ${runId === undefined ? 'true' : `run_id = ${literal(runId)}`}
    and ${unpublished ? `${LOADED} and position > ${published}` : 'true'})`;
  const entries = await session.all<Omit<LoadedBatch, 'run'> & { runId: string; batches: number }>(
    `select batch, file, source, state, situation_date as date, strftime(merged_at, '%Y-%m-%dT%H:%M:%S.%gZ') as "loadedAt",
       {read: rows_read, accepted: rows_accepted, quarantined: rows_quarantined} as rows, run_id as "runId",
       ${IN_USE} and position <= ${published} as "isPublished",
       count(*) filter (state <> 'held') over (partition by run_id) as batches
     from ${ledger} order by position desc limit ${limit} offset ${(page - 1) * limit}`,
  );
  const runs = await database.query<{ id: string; changes: RowChanges }>(
    'select id, changes from headrace.runs where id = any($1)',
    [entries.map((entry) => entry.runId)],
  );
  const rows = entries.map(({ runId: loadedBy, batches, ...entry }) => {
    const run = runs.find(({ id }) => id === loadedBy);
    return { ...entry, run: run ? { ...run, batches } : null };
  });
  return { rows, total: await countRows(session, ledger) };
}
