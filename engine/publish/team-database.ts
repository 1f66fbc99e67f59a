import { incarnationOf } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { Database } from '../platform/postgres/database.js';
import { readPublication, type Publication } from '../lake/store/publication.js';
import { codeOf, HeadraceError, messageOf } from '../platform/support/errors.js';
import { findSecret } from '../platform/support/secrets.js';

export const PUBLISH_URL = 'HEADRACE_PUBLISH_URL';

/** The same as our own table of that name, so that one publisher serves both. */
const WATERMARKS = `
  create table if not exists headrace.publications (
    pipeline text primary key, revision bigint not null, publication json not null, published_at timestamptz not null default now())`;

/** The Postgres that gets a second copy of the published tables. */
export interface TeamDatabase {
  database: Database;
  /** Names this pipeline's tables in this lake. Their versions start again after a restore, or if the pipeline is removed. */
  lake: string;
  /** Tables that another lake has published there get a version that ours never have, so they are sent whole. */
  readPublication(): Promise<Publication | undefined>;
}

async function prepare(database: Database): Promise<void> {
  const [found] = await database.query<Record<'hasSchema' | 'hasTable' | 'isOurs', boolean>>(
    `select to_regnamespace('headrace') is not null as "hasSchema", to_regclass('headrace.publications') is not null as "hasTable",
       to_regclass('headrace.installation') is not null as "isOurs"`,
  );
  if (found!.isOurs) throw new HeadraceError("it is an installation's own database. Name another, or unset it.");
  if (found!.hasTable) return;
  await database.transaction(async ({ query }) => {
    // Two pipelines may publish for the first time at once.
    await query(`select pg_advisory_xact_lock(hashtext('headrace.publications'))`);
    await query(`${found!.hasSchema ? '' : 'create schema if not exists headrace;'} ${WATERMARKS}`);
  });
}

/** Runs `work` if `HEADRACE_PUBLISH_URL` is set. Its errors then say which database they are about. */
export async function withTeamDatabase<T>(
  context: StepContext,
  work: (team: TeamDatabase) => Promise<T>,
): Promise<T | undefined> {
  const url = findSecret(PUBLISH_URL);
  if (!url) return undefined;
  const database = new Database(url);
  const lake = `${context.store.installationId} ${await incarnationOf(context.store.database, context.plan.name)}`;
  try {
    await prepare(database);
    return await work({
      database,
      lake,
      async readPublication() {
        const found: (Publication & { lake?: string }) | undefined = await readPublication(database, context.plan.name);
        if (!found || found.lake === lake) return found;
        return { ...found, tables: found.tables.map((table) => ({ ...table, version: -1 })) };
      },
    });
  } catch (error) {
    context.session.signal.throwIfAborted();
    // A wrong login, no such database, or too few rights.
    const isRefused = /^(28...|3D000|42501|25006)$/.test(codeOf(error) ?? '');
    const message = `The tables are published in Headrace's own Postgres, but not in that of ${PUBLISH_URL}: ${messageOf(error)}`;
    if (isRefused) throw new HeadraceError(`${message}. Check the address, and that its user may create schemas.`);
    throw error instanceof HeadraceError ? new HeadraceError(message) : new Error(message);
  } finally {
    await database.close();
  }
}
