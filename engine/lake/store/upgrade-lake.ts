// The lake's half of the migration to format 5. No other code knows how earlier formats laid out the lake.
import type { Column } from '../../definition/table.js';
import type { Session } from '../../platform/duckdb/session.js';
import { LEDGER, lakeTable } from '../names.js';
import { isEncoded } from '../stored-types.js';
import type { Database } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import { hasCatalog } from './catalog.js';
import type { Lake } from './lake.js';
import { NOTE_LEDGER_POSITIONS } from '../../platform/postgres/migrations/006-live-versions.js';

/** Formats 1 to 4 kept each state in a lake table of one row. */
interface StateTable {
  pipeline: string;
  name: string;
  uuid: string;
  /** The snapshot of the pipeline's publication, if the table was there by then. */
  published: number | null;
}

const stateTable = ({ pipeline, name }: StateTable): string => lakeTable(`_${pipeline}`, `state_${name}`);

async function stateTables(database: Database): Promise<StateTable[]> {
  if (!(await hasCatalog(database))) return [];
  return database.query<StateTable>(
    `select own.pipeline, own.name, table_uuid as uuid,
       (select (publication ->> 'snapshot')::bigint from headrace.publications
        where pipeline = own.pipeline and (publication ->> 'snapshot')::bigint >= t.begin_snapshot) as published
     from headrace_lake.ducklake_table t join headrace_lake.ducklake_schema s using (schema_id),
       lateral (select substr(schema_name, 2) as pipeline, substr(table_name, 7) as name) own
     where starts_with(schema_name, '_') and starts_with(table_name, 'state_') and t.end_snapshot is null
       and exists (select from headrace.plans where pipeline = own.pipeline)`,
  );
}

interface OldLedgerState {
  positions?: object;
  stream?: { offsets?: Record<string, object>; landmarks?: Record<string, object> };
}

/** Format 2 kept a stream's positions with its totals. Format 3 left them there until it had read on. */
export function withStreamPositions(ledger: OldLedgerState): OldLedgerState {
  if (!ledger.stream) return ledger;
  const { offsets = {}, landmarks = {}, ...stream } = ledger.stream;
  const moved = Object.keys(offsets).map(
    (name) => [name, { offsets: offsets[name], lastRecords: landmarks[name] ?? {} }] as const,
  );
  return { ...ledger, stream, positions: { ...Object.fromEntries(moved), ...ledger.positions } };
}

/** Null for a table that has not been built, or whose rows at a past snapshot cannot be read any more. */
function upgradedState(table: StateTable, json: string, isPast: boolean): object | null {
  if (table.name === LEDGER) {
    const ledger = withStreamPositions((JSON.parse(json) as OldLedgerState | null) ?? {});
    return { position: 0, sources: {}, holds: 'nothing', ...ledger, incarnation: table.uuid };
  }
  const stored = JSON.parse(json) as { format?: number; columns: Column[] } | null;
  if (!stored) return null;
  const { format, ...state } = stored;
  if (format) return state;
  // Formats 1 and 2 stored some types with a loss, and took `incremental` on trust.
  const isLossy = state.columns.some(isEncoded);
  if (isLossy) return isPast ? null : { ...state, fingerprint: '' };
  const isQuery = !('source' in state || 'modelVersion' in state);
  // Without its inputs' versions, a table is refreshed in full.
  return isQuery ? { ...state, inputs: {} } : state;
}

async function copyStates(database: Database, session: Session, table: StateTable, now: number): Promise<void> {
  const snapshots = [...new Set([table.published ?? now, now])];
  for (const [index, snapshot] of snapshots.entries()) {
    const { state } = await session.one<{ state: string }>(`from ${stateTable(table)} at (version => ${snapshot})`);
    await database.query(
      `insert into headrace.table_states (pipeline, name, revision, snapshot, state) values ($1, $2, $3, $4, $5)
       on conflict (pipeline, name, revision) do update set snapshot = $4, state = $5`,
      [table.pipeline, table.name, index + 1, snapshot, JSON.stringify(upgradedState(table, state, snapshot < now))],
    );
  }
}

/**
 * Formats 1 and 2 lacked four columns, and told a stream's batches only by the start of their hash. Later ones noted in
 * each reading which columns needed only a cast.
 */
async function upgradeLedger(session: Session, pipeline: string): Promise<void> {
  const ledger = lakeTable(pipeline, LEDGER);
  const isNarrow = (await session.all(`from (describe ${ledger}) where column_name = 'connector'`)).length === 0;
  const isStream = `starts_with(hash, 'kafka ')`;
  const added = `if(${isStream}, 'kafka', 'file') as connector, if(${isStream}, split_part(hash, ' ', 2), null) as origin,
    ${isStream} as is_log, null::bigint as part_of`;
  await session.run(`
    create or replace table ${ledger} as
    select * replace (json_merge_patch(reading, '{"plain": null}')::varchar as reading), ${isNarrow ? added : ''}
    from ${ledger} order by position`);
}

/** Nothing writes the lake until its last commit has dropped the state tables, so one that is cut short starts over. */
export async function upgradeLake(database: Database, lake: Lake): Promise<void> {
  if ((await stateTables(database)).length === 0) return;
  await withLease(database, 'lake upgrade', undefined, () =>
    lake.withSession(undefined, async (session) => {
      const tables = await stateTables(database);
      await session.run('begin');
      const { id } = await session.one<{ id: number }>(`select id from ducklake_current_snapshot('lake')`);
      for (const table of tables) await copyStates(database, session, table, id);
      await database.query(NOTE_LEDGER_POSITIONS);
      for (const { pipeline } of tables.filter(({ name }) => name === LEDGER)) await upgradeLedger(session, pipeline);
      await session.run([...tables.map((table) => `drop table ${stateTable(table)}`), 'commit'].join(';'));
    }),
  );
}
