import type { Sighting } from '../intake/notations.js';
import { isDeepStrictEqual } from 'node:util';
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { Column } from '../definition/table.js';
import type { PositionChange } from '../intake/types.js';
import { newestFilesAt } from '../store/catalog.js';
import { literal } from '../support/sql.js';
import { internalSchema, LEDGER, stateName, stateTable } from './names.js';
import { readLakeFiles } from './recent-rows.js';
import { currentSnapshot, writing, type StepContext } from './step-context.js';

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
  /** A table that reads a source: how far into the ledger it has read. */
  source?: SourceMark;
  /** Scores: the model that gave them. */
  modelVersion?: number | null;
  /** The totals that the rows were computed from. Without `columns`, they were too many for `inputRows`. */
  totals?: { signature: string; columns?: Column[]; inputRows?: number };
  /** The copy of another pipeline's table: what it is a copy of. See `incarnationOf`. */
  upstream?: { incarnation?: string; version: number; isSample: boolean };
  /** Absent in formats 1 and 2, which took `incremental` on trust and stored no type as text. */
  format?: 3;
}

export type PlacedSighting = Sighting & { place: string };

export interface SourceMark {
  /** The ledger position of the source's newest batch. */
  position: number;
  /** Rises when batches are taken back, which silver can only follow by a rebuild. */
  epoch: number;
  /** The definition under which its stored rows were accepted or quarantined. */
  fingerprint?: string;
  /** A fingerprint for each column of that definition, to tell which ones an edit changed. */
  columns?: Record<string, string>;
  /** The columns that have had a currency, a percentage or an offset, and their first notations as of an epoch. */
  notations?: { columns: string[]; epoch: number | null; first: PlacedSighting[] };
  /** Its first batch, if no two rows of that share a key under the definition with this fingerprint. */
  unique?: { batch: number; fingerprint: string };
  /** Set once the source has had a version log. */
  versions?: VersionsMark;
}

export interface VersionsMark {
  /** The definition of the source that the log was written under. Null once the log is of no use. */
  fingerprint: string | null;
  /** Rises with each write. The log's rows carry the revision that wrote them. */
  revision: number;
  /** The revision at which the log was last written from scratch. A reader from before then must rebuild. */
  resetAt: number;
  /** How many rows the source has now. */
  rows: number;
  /** The latest logical date of any batch in the log. */
  newestDate: string;
}

export interface LedgerState {
  position: number;
  sources: Record<string, SourceMark>;
  /** What the pipeline's rows are. Generated and real ones never mix. */
  holds: 'nothing' | 'sample' | 'real';
  /** How far each connector has read. See `PositionChange`. */
  positions?: Record<string, unknown>;
}

export interface States {
  /** The snapshot that they were read at. */
  snapshot: number;
  ledger: LedgerState;
  tables: Record<string, TableState | undefined>;
}

type Reader = Pick<StepContext, 'store' | 'session' | 'plan' | 'sharedCommit'>;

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
    const file = path && readLakeFiles(store.storage, schema, [path]);
    return `select ${literal(name)} as name, state from ${file ?? stateTable(plan.name, name)}`;
  });
  return session.all(selects.join(' union all '));
}

/** The states of `names`, which may include the ledger's, as the session's transaction found them. A shared commit sees its own too. */
export async function readStates(reader: Reader, names: readonly string[]): Promise<States> {
  const snapshot = reader.sharedCommit?.snapshot ?? (await currentSnapshot(reader.session));
  const known = reader.sharedCommit?.states ?? new Map<string, string>();
  const unread = names.filter((name) => !known.has(name));
  for (const { name, state } of await readStateRows(reader, unread, snapshot)) known.set(name, state);
  const states: States = {
    snapshot,
    ledger: { position: 0, sources: {}, holds: 'nothing' },
    tables: Object.create(null) as States['tables'],
  };
  for (const name of names) {
    const state = known.get(name) ?? 'null';
    if (name === LEDGER) states.ledger = (JSON.parse(state) as LedgerState | null) ?? states.ledger;
    else states.tables[name] = (JSON.parse(state) as TableState | null) ?? undefined;
  }
  return states;
}

/** What a pipeline's rows are, counting those that it reads from others. `states` must have the ledger and those copies. */
export function holdingOf({ ledger, tables }: States): LedgerState['holds'] {
  const copies = Object.values(tables).flatMap((state) => state?.upstream ?? []);
  if (copies.length === 0 || ledger.holds === 'sample') return ledger.holds;
  return copies.some(({ isSample }) => isSample) ? 'sample' : 'real';
}

/** The names of the states that `holdingOf` needs. */
export const originsOf = ({ tables }: Plan): string[] => [
  LEDGER,
  ...namesOf(tables.filter(({ upstream }) => upstream)),
];

export function sourceMark(ledger: LedgerState, source: string): SourceMark {
  return Object.hasOwn(ledger.sources, source) ? ledger.sources[source]! : { position: 0, epoch: 0 };
}

/**
 * Also the fence between writers: the row always exists, and DuckLake refuses the second of two transactions that
 * delete it. Inserts alone would never conflict.
 */
export async function writeState(
  { session, plan, sharedCommit }: Reader,
  name: string,
  state: TableState | LedgerState,
): Promise<void> {
  const json = JSON.stringify(state);
  sharedCommit?.states.set(name, json);
  const table = stateTable(plan.name, name);
  await session.run(`delete from ${table}; insert into ${table} values (${literal(json)})`);
}

/** Rewrites the state row unchanged, so that a concurrent writer's commit conflicts with this one. */
export async function fenceOutWriters(reader: Reader, name: string): Promise<void> {
  const { state } = await reader.session.one<{ state: string }>(`from ${stateTable(reader.plan.name, name)}`);
  await writeState(reader, name, JSON.parse(state) as TableState);
}

/** Changes the ledger, bronze and quarantine in one commit, which conflicts with that of any other writer. */
export function editLedger<T>(context: StepContext, edit: (ledger: LedgerState) => Promise<T>): Promise<T> {
  return writing(context, LEDGER, async () => {
    const { ledger } = await readStates(context, [LEDGER]);
    const before = JSON.stringify(ledger);
    const result = await edit(ledger);
    if (JSON.stringify(ledger) !== before) await writeState(context, LEDGER, ledger);
    return result;
  });
}

export function movePosition(ledger: LedgerState, { name, from, to }: PositionChange): void {
  if (!isDeepStrictEqual(ledger.positions?.[name] ?? null, from ?? null))
    throw new Error(`Another attempt has read ${name} from this position`);
  ledger.positions = { ...ledger.positions, [name]: to };
}
