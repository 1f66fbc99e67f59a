import type { Sighting } from '../parse/values/notations.js';
import { isDeepStrictEqual } from 'node:util';
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { Column } from '../definition/table.js';
import type { PositionChange } from '../parse/types.js';
import type { Queryable } from '../platform/postgres/database.js';
import { newestSnapshot } from './store/catalog.js';
import { statesAt, type StoredState } from './store/table-states.js';
import { LEDGER } from './names.js';
import type { StepContext } from './step-context.js';
import { transactionOf, visibleStates, writing, type StateReader } from './transaction.js';

/** A table's watermark, which commits with the rows that it describes. */
export interface TableState {
  fingerprint: string;
  columns: Column[];
  rows: number;
  /** Rises with each commit that changes rows. */
  version: number;
  /** The version of the last rebuild, or up to which the change log was pruned. The log tells what happened after it. */
  rebuiltAt: number;
  /** The run that last built it from nothing. */
  rebuiltBy?: string;
  /** The version of each input that the rows reflect. */
  inputs: Record<string, number>;
  /** A table that reads a source: how far into the ledger it has read. */
  source?: SourceWatermark;
  /** Scores: the model that gave them, and the run that trained it. */
  modelVersion?: number | null;
  modelRunId?: string;
  /** The totals that the rows were computed from. Without `columns`, they were too many for `inputRows`. */
  totals?: { signature: string; columns?: Column[]; inputRows?: number };
  /** The copy of another pipeline's table: what it is a copy of. See `LedgerState.incarnation`. */
  upstream?: { incarnation?: string; version: number; isSample: boolean };
  /** A small table that was replaced whole: a checksum of its rows. */
  checksum?: string;
  costs?: RefreshCosts;
}

/** What refreshing a table has cost. Each time is given with the size of the work: the rows of its inputs, or of their changes. */
export interface RefreshCosts {
  full?: Cost;
  /** The last two, so that one slow moment of the machine decides nothing. */
  incremental: Cost[];
}

export interface Cost {
  ms: number;
  rows: number;
}

export type PlacedSighting = Sighting & { place: string };

export interface SourceWatermark {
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
  versions?: VersionLogWatermark;
  /** The source was renamed, and this one has its batches. */
  movedTo?: string;
}

export interface VersionLogWatermark {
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
  /** Tells the pipeline's tables from earlier ones of the same names, whose versions began at 1 too. */
  incarnation?: string;
  position: number;
  sources: Record<string, SourceWatermark>;
  /** What the pipeline's rows are. Generated and real ones never mix. */
  holds: 'nothing' | 'sample' | 'real';
  /** How far each connector has read. See `PositionChange`. */
  positions?: Record<string, unknown>;
  /** The erasure run for which unpublished batches are deferred. */
  deferredFor?: string;
}

export interface States {
  /** The snapshot that they were read at. */
  snapshot: number;
  ledger: LedgerState;
  tables: Record<string, TableState | undefined>;
}

function parsed(snapshot: number, stored: Map<string, StoredState>, names: readonly string[]): States {
  const states: States = {
    snapshot,
    ledger: { position: 0, sources: {}, holds: 'nothing' },
    tables: Object.create(null) as States['tables'],
  };
  for (const name of names) {
    const state: unknown = JSON.parse(stored.get(name)!.json);
    if (name === LEDGER) states.ledger = (state as LedgerState | null) ?? states.ledger;
    else states.tables[name] = (state as TableState | null) ?? undefined;
  }
  return states;
}

/** The states of `names`, which may include the ledger's, as the session's transaction sees them. */
export async function readStates(reader: StateReader, names: readonly string[]): Promise<States> {
  const { snapshot, states } = await visibleStates(reader, names);
  return parsed(snapshot, states, names);
}

/** The ledger's, and those of all the plan's tables or of some. */
export function readAllStates(reader: StateReader, tables = reader.plan.tables): Promise<States> {
  return readStates(reader, [LEDGER, ...namesOf(tables)]);
}

/** The states of `names` at any snapshot. */
export async function readStatesAt(
  database: Queryable,
  pipeline: string,
  names: readonly string[],
  snapshot: number,
): Promise<States> {
  return parsed(snapshot, await statesAt(database, pipeline, names, snapshot), names);
}

export async function incarnationOf(database: Queryable, pipeline: string): Promise<string | undefined> {
  return (await readStatesAt(database, pipeline, [LEDGER], await newestSnapshot(database))).ledger.incarnation;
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

export function sourceWatermark(ledger: LedgerState, source: string): SourceWatermark {
  return Object.hasOwn(ledger.sources, source) ? ledger.sources[source]! : { position: 0, epoch: 0 };
}

/** Call it inside `writing`, whose commit saves it. */
export function writeState({ session }: StateReader, name: string, state: TableState | LedgerState): void {
  const transaction = transactionOf(session);
  if (!transaction?.owners.includes(name)) throw new Error(`The state of ${name} is written without its lease`);
  transaction.states.get(name)!.json = JSON.stringify(state);
  transaction.hasNewStates = true;
}

/** Adds to the state that the transaction has written for a table. */
export async function amendState(writer: StateReader, name: string, fields: Partial<TableState>): Promise<void> {
  writeState(writer, name, { ...(await readStates(writer, [name])).tables[name]!, ...fields });
}

/** Changes the ledger, bronze and quarantine in one commit, which conflicts with that of any other writer. */
export function editLedger<T>(context: StepContext, edit: (ledger: LedgerState) => Promise<T>): Promise<T> {
  return writing(context, LEDGER, async () => {
    const { ledger } = await readStates(context, [LEDGER]);
    const before = JSON.stringify(ledger);
    const result = await edit(ledger);
    if (JSON.stringify(ledger) !== before) writeState(context, LEDGER, ledger);
    return result;
  });
}

export function movePosition(ledger: LedgerState, { name, from, to }: PositionChange): void {
  if (!isDeepStrictEqual(ledger.positions?.[name] ?? null, from ?? null))
    throw new Error(`Another attempt has read ${name} from this position`);
  ledger.positions = { ...ledger.positions, [name]: to };
}
