import { join } from 'node:path';
import type { Plan } from '../definition/pipeline.js';
import type { Session } from '../duckdb/session.js';
import { withLease } from '../postgres/lease.js';
import type { Store } from '../store/store.js';
import { identifier } from '../support/sql.js';
import { flushingNewFiles } from './durability.js';
import { lakeTable, tablesWrittenWith } from './names.js';

/** Held while snapshots expire, which must never happen during a write: DuckLake could lose the write's deletes. */
export const EXPIRY_LEASE = 'snapshot expiry';

const COMMIT_PATIENCE_MS = 500;

/** What a step needs to work on one pipeline. */
export interface StepContext {
  store: Store;
  plan: Plan;
  /** Has the lake attached. Its temporary tables and views belong to this work alone. */
  session: Session;
  runId: string;
  /** Whether a table must be computed from nothing, as if it were new. */
  rebuilds?(table: string): boolean;
  /** Relations that stand in for some of the plan's tables, while an edit is tried beside the live ones. */
  standIns?: ReadonlyMap<string, string>;
  /** Set inside `writingTogether`. */
  sharedCommit?: SharedCommit;
  /** Adds a line to the run's log, and shows it as progress. */
  log(message: string): void;
  /** Shows a count that is soon out of date, and keeps it out of the log. */
  showProgress?(message: string): void;
}

/** What a transaction that writes several tables knows of them. Its own writes are in no file that the catalog names yet. */
interface SharedCommit {
  snapshot: number;
  /** The state rows that it has read or written, as JSON. */
  states: Map<string, string>;
  /** By table: a temporary table with what it has added to that table's change log. */
  logged: Map<string, string>;
}

export const UP_TO_DATE = 'up to date';

export interface Outcome {
  /** One line that says what was done. */
  detail: string;
  rows?: number;
  warnings?: string[];
  /** The step is not done: it asks to be shared in this many parts. */
  parts?: number;
}

/** Runs `work` on one snapshot of the lake, and commits all that it wrote or none of it. */
export async function inTransaction<T>(session: Session, work: () => Promise<T>): Promise<T> {
  await session.run('begin');
  try {
    const result = await work();
    // Of two commits that race for a snapshot number, one is rolled back, waits and starts over.
    await session.running.inTurn(COMMIT_PATIENCE_MS, () => session.run('commit'));
    return result;
  } catch (error) {
    // Straight to the connection: the session refuses statements once it is cancelled.
    await session.connection.run('rollback').catch(() => {});
    throw error;
  }
}

function leasedTransaction<T>(
  { store, plan, session }: StepContext,
  tables: string[],
  work: () => Promise<T>,
): Promise<T> {
  const places = store.storage.isRemote ? [] : tables.flatMap((table) => tablesWrittenWith(plan, table));
  const folders = places.map(({ schema, name }) => join(store.settings.lake, schema, name));
  const commit = (): Promise<T> => inTransaction(session, () => flushingNewFiles(folders, work));
  const leases = tables.map((table) => `${plan.name}.${table}`);
  return withLease(store.database, leases, session.signal, commit, EXPIRY_LEASE);
}

/** A transaction that writes `table`, or the ledger, in turn with its other writers. */
export function writing<T>(context: StepContext, table: string, work: () => Promise<T>): Promise<T> {
  return context.sharedCommit ? work() : leasedTransaction(context, [table], work);
}

/** One transaction for all that `work` writes, with the context that it is given, to `tables`. */
export function writingTogether<T>(
  context: StepContext,
  tables: string[],
  work: (context: StepContext) => Promise<T>,
): Promise<T> {
  return leasedTransaction(context, tables, async () => {
    const snapshot = await currentSnapshot(context.session);
    return work({ ...context, sharedCommit: { snapshot, states: new Map(), logged: new Map() } });
  });
}

/** Makes `name` mean `relation` in this session, so that a user's query runs as written on the rows that we choose. */
export async function expose(session: Session, name: string, relation: string): Promise<void> {
  await session.run(`create or replace temp view ${identifier(name)} as from ${relation}`);
}

/** The relation that has the rows of one of the plan's tables. */
export function rowsOf({ plan, standIns }: Pick<StepContext, 'plan' | 'standIns'>, table: string): string {
  return standIns?.get(table) ?? lakeTable(plan.name, table);
}

/** Lets queries read the whole of each of `tables` by its bare name. */
export async function exposeTables(
  context: Pick<StepContext, 'session' | 'plan' | 'standIns'>,
  tables: readonly string[],
): Promise<void> {
  for (const table of tables) await expose(context.session, table, rowsOf(context, table));
}

/** The snapshot that the session's transaction reads. */
export async function currentSnapshot(session: Session): Promise<number> {
  return (await session.one<{ id: number }>(`select id from ducklake_current_snapshot('lake')`)).id;
}
