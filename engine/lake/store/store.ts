import { Database } from '../../platform/postgres/database.js';
import { migrate } from '../../platform/postgres/migrate.js';
import type { Settings } from '../../platform/settings.js';
import { openStorage } from '../../platform/storage/open-storage.js';
import type { Storage } from '../../platform/storage/storage.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { Lake } from './lake.js';
import { upgradeLake } from './upgrade-lake.js';

/** All stored state, opened. */
export interface Store {
  settings: Settings;
  database: Database;
  lake: Lake;
  /** The lake's files, and what workers hand each other. */
  storage: Storage;
  /** Tells this store's work from that of others on one Temporal. */
  installationId: string;
  close(): Promise<void>;
}

export async function openStore(settings: Settings, databaseUrl: string): Promise<Store> {
  const database = new Database(databaseUrl);
  try {
    await database.query('select 1').catch((error: unknown) => {
      throw new HeadraceError(
        `Postgres cannot be reached: ${messageOf(error)}. Check DATABASE_URL, or unset it to use the embedded one.`,
      );
    });
    await migrate(database);
    const [installation] = await database.query<{ id: string }>('select id from headrace.installation');
    const lake = new Lake(settings, database);
    await upgradeLake(database, lake);
    const close = async (): Promise<void> => {
      await lake.close();
      await database.close();
    };
    return {
      settings,
      database,
      lake,
      storage: await openStorage(settings.lake),
      installationId: installation!.id,
      close,
    };
  } catch (error) {
    await database.close();
    throw error;
  }
}
