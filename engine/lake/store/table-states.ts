// Each table's state is a row in Postgres. It reaches Postgres in the lake's commit message, and a trigger on DuckLake's
// catalog saves it, so rows and state commit in one transaction. A second transaction would let a kill part them.
import type { Queryable } from '../../platform/postgres/database.js';
import { literal } from '../../platform/support/sql.js';

export interface StoredState {
  /** Rises with each commit. It is 0 for a table that has had none. */
  revision: number;
  json: string;
}

/** The states that one transaction leaves, each with the revision that it replaces. */
export interface StateCommit {
  id: string;
  pipeline: string;
  states: { name: string; revision: number; state: string }[];
}

/** The states of a pipeline's tables as they were at a snapshot of the lake. */
export async function statesAt(
  database: Queryable,
  pipeline: string,
  names: readonly string[],
  snapshot: number,
): Promise<Map<string, StoredState>> {
  const rows = await database.query<StoredState & { name: string }>(
    `select wanted as name, coalesce(revision, 0) as revision, coalesce(state, 'null') as json
     from unnest($2::text[]) wanted left join lateral (
       select revision, state from headrace.table_states
       where pipeline = $1 and name = wanted and snapshot <= $3 order by revision desc limit 1) newest on true`,
    [pipeline, names, snapshot],
  );
  return new Map(rows.map(({ name, ...state }) => [name, state]));
}

/** In hex, because DuckLake fills in placeholders throughout its commit's SQL, and looks for words in its errors. */
export function commitMessageSql(commit: StateCommit): string {
  const hex = Buffer.from(JSON.stringify(commit)).toString('hex');
  return `call ducklake_set_commit_message('lake', 'headrace', ${literal(commit.pipeline)}, extra_info => '${hex}')`;
}

/** A transaction that changed no rows makes no snapshot, and so fires no trigger. After any other, this does nothing. */
export async function saveUnlessSaved(database: Queryable, commit: StateCommit, snapshot: number): Promise<void> {
  await database.query('select headrace.save_states($1, $2)', [JSON.stringify(commit), snapshot]);
}

/** Deletes the states that describe no remaining snapshot. */
export async function expireStates(database: Queryable): Promise<void> {
  await database.query(
    `delete from headrace.table_states where (pipeline, name, revision) in (
       select pipeline, name, revision from (
         select pipeline, name, revision, snapshot, lead(snapshot) over (partition by pipeline, name order by revision) as replaced_at
         from headrace.table_states) states
       where replaced_at <= (select min(snapshot_id) from headrace_lake.ducklake_snapshot where snapshot_id >= snapshot))`,
  );
}

/** Deletes the states of `names` that had been replaced by `snapshot`, for tables that earlier snapshots have lost. */
export async function forgetOldStates(
  database: Queryable,
  pipeline: string,
  names: string[],
  snapshot: number,
): Promise<void> {
  await database.query(
    `delete from headrace.table_states old where pipeline = $1 and name = any($2) and revision < (
       select max(revision) from headrace.table_states where pipeline = $1 and name = old.name and snapshot <= $3)`,
    [pipeline, names, snapshot],
  );
}

export async function deleteStates(database: Queryable, pipeline: string, names: string[]): Promise<void> {
  await database.query('delete from headrace.table_states where pipeline = $1 and name = any($2)', [pipeline, names]);
}
