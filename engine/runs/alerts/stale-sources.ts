import { hasLedger } from '../../lake/layout.js';
import { lakeTable, LEDGER } from '../../lake/names.js';
import type { Queryable } from '../../platform/postgres/database.js';
import type { Store } from '../../lake/store/store.js';
import { plural } from '../../platform/support/text.js';
import { raiseAlert, type NewAlert } from './alerts.js';

interface Limit {
  pipeline: string;
  source: string;
  hours: number;
  firstStoredAt: string;
}

async function lastArrival({ database, lake }: Store, { pipeline, source }: Limit): Promise<number | null> {
  if (!(await hasLedger(database, pipeline))) return null;
  const sql = `select epoch_ms(max(merged_at)) as moment from ${lakeTable(pipeline, LEDGER)}
    where source = $1 and state = 'active' and rows_accepted > 0`;
  return (await lake.withSession(undefined, (session) => session.one<{ moment: number | null }>(sql, [source]))).moment;
}

/** The sources that declare `staleAfterHours`. */
export function staleLimits(database: Queryable, pipeline?: string): Promise<Limit[]> {
  return database.query<Limit>(
    `select c.pipeline, key as source, value::float as hours, first_stored_at as "firstStoredAt"
     from headrace.current_plans c join headrace.plans on id = plan_id, json_each_text(plan -> 'staleAfterHours')
     where c.pipeline = coalesce($1, c.pipeline)`,
    [pipeline],
  );
}

/** An alert for each silence of a source that has outlasted its limit. */
export async function silentSources(store: Store, limits: Limit[]): Promise<NewAlert[]> {
  const silences: NewAlert[] = [];
  for (const limit of limits) {
    const { pipeline, source, hours, firstStoredAt } = limit;
    const arrival = await lastArrival(store, limit);
    if (Date.now() - (arrival ?? Date.parse(firstStoredAt)) <= hours * 3_600_000) continue;
    const last = arrival === null ? 'It has never had any.' : `The last came at ${new Date(arrival).toISOString()}.`;
    const message = `The source ${source} has had no new rows for more than ${plural(hours, 'hour')}. ${last}`;
    silences.push({ pipeline, kind: 'stale source', name: source, cause: String(arrival), message });
  }
  return silences;
}

export async function raiseStaleSources(store: Store, limits: Limit[]): Promise<void> {
  for (const silence of await silentSources(store, limits)) await raiseAlert(store.database, silence);
}
