import { HIDDEN_LAKE } from './store/lake.js';
import { HeadraceError } from '../platform/support/errors.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from './names.js';
import type { Queryable } from '../platform/postgres/database.js';
import type { Session } from '../platform/duckdb/session.js';
import type { Store } from './store/store.js';
import { currentTables, type TableRef } from './store/catalog.js';
import { identifier } from '../platform/support/sql.js';
import { namesOf } from '../definition/lookup.js';

/** A version's lake snapshots, by pipeline and table. */
type Snapshots = Map<string, Map<string, number>>;

/** The versions that were live at `moment`, or are now. A pipeline is missing if it had none, or that has expired. */
export async function liveSnapshots(database: Queryable, moment?: string): Promise<Snapshots> {
  const rows = await database.query<{ pipeline: string; snapshots: Record<string, number> }>(
    `select pipeline, snapshots from headrace.versions
     where ($1::timestamptz is null or live_from <= $1) and (live_until is null or live_until > $1)`,
    [moment],
  );
  return new Map(rows.map(({ pipeline, snapshots }) => [pipeline, new Map(Object.entries(snapshots))]));
}

/** Bronze, the ledger, quarantine and bookkeeping are never published, and always show the present. */
const isRecord = ({ schema, name }: TableRef): boolean =>
  schema.startsWith('_') || name === LEDGER || name === QUARANTINE || name.startsWith(bronzeName(''));

export interface LiveTables {
  /** Each is readable once it has been exposed. */
  tables: TableRef[];
  /** The lake's other tables: those of runs that have not published, and those that are no longer defined. */
  others: TableRef[];
  expose(tables: TableRef[]): Promise<void>;
}

/** Runs `work` in a read-only session whose catalog `lake` shows the versions that were live at `moment`, or are now. */
export async function withLiveTables<T>(
  { database, lake }: Store,
  moment: string | undefined,
  work: (session: Session, live: LiveTables) => Promise<T>,
): Promise<T> {
  const snapshots = await liveSnapshots(database, moment);
  const snapshotOf = ({ schema, name }: TableRef): number | undefined => snapshots.get(schema)?.get(name);
  const published = [...snapshots].flatMap(([schema, tables]) => [...tables.keys()].map((name) => ({ schema, name })));
  const unversioned = (await currentTables(database)).filter((table) => snapshotOf(table) === undefined);

  const viewSql = (table: TableRef): string => {
    const at = snapshotOf(table) === undefined ? '' : `at (version => ${snapshotOf(table)})`;
    return `create schema if not exists ${identifier('lake', table.schema)};
      create view ${lakeTable(table.schema, table.name)} as from ${identifier(HIDDEN_LAKE, table.schema, table.name)} ${at}`;
  };
  return lake.withHiddenLake((session) =>
    work(session, {
      tables: [...published, ...unversioned.filter(isRecord)],
      others: unversioned.filter((table) => !isRecord(table)),
      async expose(tables) {
        for (const table of tables) await session.run(viewSql(table));
      },
    }),
  );
}

/** Runs `work` on one snapshot, in which `names` of the pipeline are as its live version has them. */
export function readLiveTables<T>(
  store: Store,
  pipeline: string,
  names: string[],
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return withLiveTables(store, undefined, async (session, live) => {
    const own = live.tables.filter(({ schema, name }) => schema === pipeline && names.includes(name));
    const absent = names.find((name) => !namesOf(own).includes(name));
    if (absent)
      throw new HeadraceError(`${pipeline}.${absent} has not been published yet. First: headrace run ${pipeline} FILE`);
    await live.expose(own);
    await session.run('begin');
    return work(session);
  });
}
