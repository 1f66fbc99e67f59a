import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { namesOf } from '../definition/lookup.js';
import type { Session } from '../platform/duckdb/session.js';
import { withLease } from '../platform/postgres/lease.js';
import { commitMessageSql, saveUnlessSaved, statesAt, type StoredState } from './store/table-states.js';
import { messageOf } from '../platform/support/errors.js';
import { flushingNewFiles } from './durability.js';
import { LEDGER, tablesWrittenWith } from './names.js';
import type { StepContext } from './step-context.js';

/** Held while snapshots expire, which must never happen during a write: DuckLake could lose the write's deletes. */
export const EXPIRY_LEASE = 'snapshot expiry';

const COMMIT_PATIENCE_MS = 500;

/** What a session's open transaction knows. */
export interface Transaction {
  /** The tables, or the ledger, that it may write. */
  owners: readonly string[];
  snapshot?: number;
  /** Those that it has read or written, with the revisions that it found. */
  states: Map<string, StoredState>;
  hasNewStates: boolean;
  /** By table: a temporary table with all its rows. */
  heldRows: Map<string, string>;
  /** By table: a temporary table with the entries of its change log after a version. */
  heldChanges: Map<string, { after: number; rows: string }>;
  /** What its tables have found out about their inputs' keys, which each would otherwise scan for. */
  probes: Map<string, boolean>;
}

export type StateReader = Pick<StepContext, 'store' | 'session' | 'plan'>;

const open = new WeakMap<Session, Transaction>();

export const transactionOf = (session: Session): Transaction | undefined => open.get(session);

/** Whether the session's transaction writes several tables, so that a failed statement would undo the others too. */
export const sharesCommit = (session: Session): boolean => (open.get(session)?.owners.length ?? 0) > 1;

/** Runs `work` on one snapshot of the lake, and commits all that it wrote or none of it. */
export async function inTransaction<T>(session: Session, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  await session.run('begin');
  const transaction = {
    owners: [],
    states: new Map(),
    hasNewStates: false,
    heldRows: new Map(),
    heldChanges: new Map(),
    probes: new Map(),
  };
  open.set(session, transaction);
  try {
    const result = await work(transaction);
    // Of two commits that race for a snapshot number, one is rolled back, waits and starts over.
    await session.running.inTurn(COMMIT_PATIENCE_MS, () => session.run('commit'));
    return result;
  } catch (error) {
    // Straight to the connection: the session refuses statements once it is cancelled.
    await session.connection.run('rollback').catch(() => {});
    throw error;
  } finally {
    open.delete(session);
  }
}

/** The snapshot that the session's transaction reads. */
export async function currentSnapshot(session: Session): Promise<number> {
  const known: { snapshot?: number } = open.get(session) ?? {};
  return (known.snapshot ??= (
    await session.one<{ id: number }>(`select id from ducklake_current_snapshot('lake')`)
  ).id);
}

/** The states of at least `names`, as the session's transaction sees them. */
export async function visibleStates(
  { store, session, plan }: StateReader,
  names: readonly string[],
): Promise<{ snapshot: number; states: Map<string, StoredState> }> {
  const snapshot = await currentSnapshot(session);
  const states = open.get(session)?.states ?? new Map<string, StoredState>();
  if (names.some((name) => !states.has(name))) {
    const unread = [LEDGER, ...namesOf(plan.tables), ...names].filter((name) => !states.has(name));
    for (const [name, state] of await statesAt(store.database, plan.name, unread, snapshot)) states.set(name, state);
  }
  return { snapshot, states };
}

async function commitWithStates<T>(context: StepContext, owners: string[], work: () => Promise<T>): Promise<T> {
  const { store, plan, session } = context;
  const { result, commit, snapshot, hasNewStates } = await inTransaction(session, async (transaction) => {
    transaction.owners = owners;
    const { snapshot, states } = await visibleStates(context, owners);
    const result = await work();
    const saved = owners.map((name) => ({ name, revision: states.get(name)!.revision, state: states.get(name)!.json }));
    const commit = { id: randomUUID(), pipeline: plan.name, states: saved };
    await session.run(commitMessageSql(commit));
    return { result, commit, snapshot, hasNewStates: transaction.hasNewStates };
  }).catch((error: unknown) => {
    // DuckLake's message quotes the whole commit.
    const refusal = /Another writer has committed \S+ since this one began/.exec(messageOf(error));
    throw refusal ? new Error(refusal[0]) : error;
  });
  if (hasNewStates) await saveUnlessSaved(store.database, commit, snapshot);
  return result;
}

/**
 * A transaction that writes some tables, or the ledger. Inside one that has them already, it is part of that one.
 *
 * Writers take turns by a lease, which can run out under a frozen worker, and in DuckLake two inserts never conflict. So
 * each commit also swaps its owners' states, changed or not, and Postgres refuses it if another writer got there first.
 */
export function writing<T>(context: StepContext, owners: string | string[], work: () => Promise<T>): Promise<T> {
  const { store, plan, session } = context;
  const names = [owners].flat();
  if (names.every((name) => open.get(session)?.owners.includes(name))) return work();
  const places = store.storage.isRemote ? [] : names.flatMap((name) => tablesWrittenWith(plan, name));
  const folders = places.map(({ schema, name }) => join(store.settings.lake, schema, name));
  const commit = (): Promise<T> => commitWithStates(context, names, () => flushingNewFiles(folders, work));
  const leases = names.map((name) => `${plan.name}.${name}`);
  return withLease(store.database, leases, session.signal, commit, EXPIRY_LEASE);
}
