import { HeadraceError } from '../support/errors.js';
import type { Database, Queryable } from './database.js';
import runsModelsPublications from './migrations/001-runs-models-publications.js';
import automation from './migrations/002-automation.js';
import changesAndScores from './migrations/003-changes-and-scores.js';
import strictDefaults from './migrations/004-strict-defaults.js';
import tableStates from './migrations/005-table-states.js';
import liveVersions from './migrations/006-live-versions.js';

type Migration = string | ((transaction: Queryable) => Promise<void>);

/** A released migration never changes: add the next one. Their count is the format version of all stored state. */
const MIGRATIONS: readonly Migration[] = [
  runsModelsPublications,
  automation,
  changesAndScores,
  strictDefaults,
  tableStates,
  liveVersions,
];

export const FORMAT_VERSION: number = MIGRATIONS.length;

async function formatVersion(connection: Queryable): Promise<number> {
  const [found] = await connection.query(`select 1 where to_regclass('headrace.migrations') is not null`);
  if (!found) return 0;
  const [row] = await connection.query<{ version: number }>('select max(version) as version from headrace.migrations');
  const version = row?.version ?? 0;
  if (version > MIGRATIONS.length) {
    throw new HeadraceError(
      `This data was written by a newer Headrace (format ${version}; this release reads up to ${MIGRATIONS.length}). ` +
        'Upgrade Headrace to open it. Nothing was changed.',
    );
  }
  return version;
}

/** For a reader, who cannot migrate. */
export async function requireCurrentFormat(database: Database): Promise<void> {
  const version = await formatVersion(database);
  if (version === FORMAT_VERSION) return;
  throw new HeadraceError(
    `This data has format ${version}, and this release reads ${FORMAT_VERSION}. Read-only settings cannot upgrade it: use the release that the installation runs.`,
  );
}

export async function migrate(database: Database): Promise<void> {
  if ((await formatVersion(database)) === MIGRATIONS.length) return;
  await database.transaction((transaction) => migrateTo(transaction, FORMAT_VERSION));
}

/** Applies the missing migrations up to `target`, inside the caller's transaction. */
export async function migrateTo(transaction: Queryable, target: number): Promise<void> {
  await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace migrations', 0))`);
  await transaction.query(`
      create schema if not exists headrace;
      create table if not exists headrace.migrations (version integer primary key, applied_at timestamptz default now())`);
  for (let version = await formatVersion(transaction); version < target; version++) {
    const migration = MIGRATIONS[version]!;
    await (typeof migration === 'string' ? transaction.query(migration) : migration(transaction));
    await transaction.query('insert into headrace.migrations (version) values ($1)', [version + 1]);
  }
}
