import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { createDuckDb, withSession, type Session } from '../../platform/duckdb/session.js';
import { SharedDuckDb, type OpenDuckDb } from '../../platform/duckdb/shared-duckdb.js';
import type { Database } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import type { Settings } from '../../platform/settings.js';
import { letDuckDbReachS3 } from '../../platform/storage/s3-access.js';
import { isS3 } from '../../platform/storage/storage.js';
import { literal } from '../../platform/support/sql.js';
import { equipCatalog, hasCatalog, isCatalogEquipped } from './catalog.js';
import { attachFork } from './fork.js';

export const HIDDEN_LAKE = 'unpublished';

/** The DuckLake, attached as `lake` to one DuckDB that all of a process's work shares, with its memory limit. */
export class Lake {
  private readonly shared = new SharedDuckDb(() => this.open((session) => this.attach(session)));
  private readonly uncached = new SharedDuckDb(() => this.open((session) => this.attach(session), false));

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
  ) {}

  withSession<T>(signal: AbortSignal | undefined, work: (session: Session) => Promise<T>): Promise<T> {
    return this.shared.withSession(signal, work);
  }

  /** For work that keeps writing and reading new files. On S3 it gets another DuckDB, which caches none. */
  withUncachedSession<T>(signal: AbortSignal, work: (session: Session) => Promise<T>): Promise<T> {
    return (isS3(this.settings.lake) ? this.uncached : this.shared).withSession(signal, work);
  }

  /** Runs `work` in a DuckDB of its own that cannot change the lake. */
  withReadOnlySession<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.withOwnDuckDb(['read_only'], '', work, signal);
  }

  /** The same, with the lake as `HIDDEN_LAKE`, and as `lake` an empty catalog for views of it. */
  withHiddenLake<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const renaming = `alter database lake set alias to ${HIDDEN_LAKE}; attach ':memory:' as lake`;
    return this.withOwnDuckDb(['read_only', 'hidden true'], renaming, work);
  }

  /** Runs `work` in a DuckDB of its own, on a fork of the lake. All that it writes stays in `folder`. */
  async withForkedSession<T>(folder: string, work: (session: Session) => Promise<T>): Promise<T> {
    const url = await this.database.libpqUrl();
    const opened = await this.open((session) => attachFork(session, url, this.settings.lake, folder));
    return withSession(opened.instance, undefined, work).finally(() => opened.close());
  }

  async close(): Promise<void> {
    await Promise.all([this.shared.close(), this.uncached.close()]);
  }

  private async withOwnDuckDb<T>(
    options: string[],
    setUp: string,
    work: (session: Session) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const opened = await this.open((session) => this.attach(session, options));
    return withSession(opened.instance, signal, async (session) => {
      // A view may call logical_date(), which is not in the lake.
      await session.run(`${setUp}; set search_path = 'lake.main,memory.main'`);
      return work(session);
    }).finally(() => opened.close());
  }

  private async open(
    attach: (session: Session) => Promise<void>,
    cachesFiles = isS3(this.settings.lake),
  ): Promise<OpenDuckDb> {
    const scratch = join(this.settings.home, 'scratch');
    await mkdir(scratch, { recursive: true });
    const instance = await createDuckDb({
      memory_limit: this.settings.memoryLimit,
      ...(this.settings.threads ? { threads: String(this.settings.threads) } : {}),
      // It would hold on to every file ever read, up to the limit. The system already caches local ones.
      enable_external_file_cache: String(cachesFiles),
      temp_directory: join(scratch, `duckdb-${randomUUID()}`),
    });
    const closing = new AbortController();
    const close = (): void => {
      closing.abort();
      instance.closeSync();
    };
    try {
      await withSession(instance, undefined, async (session) => {
        await Promise.all([session.load('postgres_scanner'), session.fork((other) => other.load('ducklake'))]);
        // Commits of different tables race for snapshot numbers; the default waits grow too fast for that.
        await session.run(`
          set global ducklake_max_retry_count = 100;
          set global ducklake_retry_wait_ms = 10;
          set global ducklake_retry_backoff = 1.05`);
        if (isS3(this.settings.lake)) await letDuckDbReachS3(instance, this.settings.lake, closing.signal);
        await attach(session);
      });
      return { instance, close };
    } catch (error) {
      close();
      throw error;
    }
  }

  private async attach(session: Session, options = this.settings.isReadOnly ? ['read_only'] : []): Promise<void> {
    if (!this.settings.isReadOnly) await this.createCatalog(session);
    await session.run(await this.attachSql(['create_if_not_exists false', ...options]));
  }

  private async createCatalog(session: Session): Promise<void> {
    if (await isCatalogEquipped(this.database)) return;
    if (!isS3(this.settings.lake)) await mkdir(this.settings.lake, { recursive: true });
    // Two first attaches would race to create the catalog's tables.
    await withLease(this.database, 'catalog', undefined, async () => {
      if (!(await hasCatalog(this.database))) await session.run(`${await this.attachSql([])}; detach lake`);
      await equipCatalog(this.database);
    });
  }

  private async attachSql(options: string[]): Promise<string> {
    const common = [
      `metadata_schema 'headrace_lake'`,
      `data_path ${literal(`${this.settings.lake}/`)}`,
      // Stored paths are relative, so a lake that was moved opens where it is now.
      'override_data_path true',
      // Inlined rows have open bugs with repeated upserts.
      'data_inlining_row_limit 0',
    ];
    return `attach ${literal(`ducklake:postgres:${await this.database.libpqUrl()}`)} as lake (${[...common, ...options].join(', ')})`;
  }
}
