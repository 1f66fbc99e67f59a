import type { Column } from '../definition/table.js';
import { addressOf } from '../storage/storage.js';
import { newestFilesAt } from '../store/catalog.js';
import { fileLiteral, literal } from '../support/sql.js';
import { internalSchema, LEDGER, stateName, stateTable } from './names.js';
import { currentSnapshot, type StepContext } from './step-context.js';

/** A table's watermark. It is one row in a lake table of its own, and so commits with the rows that it describes. */
export interface TableState {
  fingerprint: string;
  columns: Column[];
  rows: number;
  /** Rises with each commit that changes rows. */
  version: number;
  /** The version of the last rebuild, or up to which the change log was pruned. The log tells what happened after it. */
  rebuiltAt: number;
  /** The version of each input that the rows reflect. */
  inputs: Record<string, number>;
  /** Silver: how far into the ledger it has read. */
  source?: SourceMark;
  /** Scores: the model that gave them. */
  modelVersion?: number | null;
  /** Tables written whole: tells a rebuild that changed nothing. */
  checksum?: string;
}

export interface SourceMark {
  /** The ledger position of the source's newest batch. */
  position: number;
  /** Rises when batches are taken back, which silver can only follow by a rebuild. */
  epoch: number;
  /** The definition under which its stored rows were accepted or quarantined. */
  fingerprint?: string;
}

export interface LedgerState {
  position: number;
  sources: Record<string, SourceMark>;
  /** What the pipeline's rows are. Generated and real ones never mix. */
  holds: 'nothing' | 'sample' | 'real';
}

export interface States {
  /** The snapshot that they were read at. */
  snapshot: number;
  ledger: LedgerState;
  tables: Record<string, TableState | undefined>;
}

type Reader = Pick<StepContext, 'store' | 'session' | 'plan'>;

/** Reads the state tables' one-row files directly. A scan through DuckLake would cost ten times as much for each. */
async function readStateRows(
  { store, session, plan }: Reader,
  names: readonly string[],
  snapshot: number,
): Promise<{ name: string; state: string }[]> {
  if (names.length === 0) return [];
  const schema = internalSchema(plan.name);
  const paths = await newestFilesAt(store.database, schema, names.map(stateName), snapshot);
  const selects = names.map((name) => {
    const path = paths.get(stateName(name));
    const file =
      path && `read_parquet(${fileLiteral(addressOf(store.storage, `${schema}/${path}`))}, hive_partitioning = false)`;
    return `select ${literal(name)} as name, state from ${file ?? stateTable(plan.name, name)}`;
  });
  return session.all(selects.join(' union all '));
}

/** The states of `names`, which may include the ledger's, as they were when the session's transaction began. */
export async function readStates(reader: Reader, names: readonly string[]): Promise<States> {
  const snapshot = await currentSnapshot(reader.session);
  const rows = await readStateRows(reader, names, snapshot);
  const states: States = {
    snapshot,
    ledger: { position: 0, sources: {}, holds: 'nothing' },
    tables: Object.create(null) as States['tables'],
  };
  for (const { name, state } of rows) {
    if (name === LEDGER) states.ledger = (JSON.parse(state) as LedgerState | null) ?? states.ledger;
    else states.tables[name] = (JSON.parse(state) as TableState | null) ?? undefined;
  }
  return states;
}

export function sourceMark(ledger: LedgerState, source: string): SourceMark {
  return Object.hasOwn(ledger.sources, source) ? ledger.sources[source]! : { position: 0, epoch: 0 };
}

/**
 * Also the fence between writers: the row always exists, and DuckLake refuses the second of two transactions that
 * delete it. Inserts alone would never conflict.
 */
export async function writeState(
  { session, plan }: Reader,
  name: string,
  state: TableState | LedgerState,
): Promise<void> {
  const table = stateTable(plan.name, name);
  await session.run(`delete from ${table}; insert into ${table} values (${literal(JSON.stringify(state))})`);
}

/** Passes the fence without moving the watermark. */
export async function touchState(reader: Reader, name: string): Promise<void> {
  const { state } = await reader.session.one<{ state: string }>(`from ${stateTable(reader.plan.name, name)}`);
  await writeState(reader, name, JSON.parse(state) as TableState);
}
