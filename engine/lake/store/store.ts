import { Database } from '../../platform/postgres/database.js';
import { migrate, requireCurrentFormat } from '../../platform/postgres/migrate.js';
import type { Settings } from '../../platform/settings.js';
import { openStorage } from '../../platform/storage/open-storage.js';
import type { Storage } from '../../platform/storage/storage.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { Lake } from './lake.js';
import { upgradeLake } from './upgrade-lake.js';

/** The Postgres role that `headrace access` makes. */
export const READER_ROLE = 'headrace_reader';

/** All stored state, opened. */
export interface Store {
  settings: Settings;
  database: Database;
  lake: Lake;
  /** The lake's files, and what workers hand each other. */
  storage: Storage;
  /** Where `diff` keeps its tables: with the lake's files or, under read-only settings, in the home. */
  trials: Storage;
  /** Tells this store's work from that of others on one Temporal. */
  installationId: string;
  close(): Promise<void>;
}

export async function openStore(settings: Settings, databaseUrl: string): Promise<Store> {
  const database = new Database(databaseUrl);
  try {
    const [login] = await database.query<{ role: string }>('select current_user as role').catch((error: unknown) => {
      throw new HeadraceError(
        `Postgres cannot be reached: ${messageOf(error)}. Check DATABASE_URL, or unset it to use the embedded one.`,
      );
    });
    if (login!.role === READER_ROLE && !settings.isReadOnly)
      throw new HeadraceError(
        `The role ${READER_ROLE} can only read. Set all that "headrace access" prints, including HEADRACE_READ_ONLY.`,
      );
    await (settings.isReadOnly ? requireCurrentFormat(database) : migrate(database));
    const [installation] = await database.query<{ id: string }>('select id from headrace.installation');
    const lake = new Lake(settings, database);
    if (!settings.isReadOnly) await upgradeLake(database, lake);
    const storage = await openStorage(settings.lake);
    const close = async (): Promise<void> => {
      await lake.close();
      await database.close();
    };
    return {
      settings,
      database,
      lake,
      storage,
      trials: settings.isReadOnly ? await openStorage(settings.home) : storage,
      installationId: installation!.id,
      close,
    };
  } catch (error) {
    await database.close();
    throw error;
  }
}
