import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { DuckDBValue } from '@duckdb/node-api';
import { DUCKDB_VERSION } from '../platform/binaries/pins.js';
import { createDuckDb, withSession, type Session, type Statements } from '../platform/duckdb/session.js';
import type { Row } from '../platform/duckdb/values.js';
import { messageOf } from '../platform/support/errors.js';
import { fingerprint } from '../platform/support/fingerprint.js';

/** Results that the last compilation did not use are kept up to this size, so that undoing an edit is quick too. */
const MAX_UNUSED_BYTES = 700_000;

/** A database in memory that is opened only when it is first asked something. */
class LazyDatabase {
  private opening?: ReturnType<typeof createDuckDb>;
  private declared = 0;

  constructor(private readonly options: Record<string, string>) {}

  async withSession<T>(declarations: string[], work: (session: Session) => Promise<T>): Promise<T> {
    return withSession(await (this.opening ??= createDuckDb(this.options)), undefined, async (session) => {
      const missing = declarations.slice(this.declared);
      this.declared = declarations.length;
      if (missing.length > 0) await session.run(missing.join(';'));
      return work(session);
    });
  }

  async close(): Promise<void> {
    (await this.opening)?.closeSync();
  }
}

/**
 * Parses and binds SQL against empty tables, and remembers the results. Each is known by its statement and by all the
 * tables declared before it, so none can be out of date. The definition's own code and files are always read afresh.
 */
class CachedSession implements Statements {
  readonly used = new Map<string, unknown[]>();
  private readonly declarations: string[] = [];
  private schema = fingerprint(DUCKDB_VERSION);
  private readonly sealed = new LazyDatabase({ threads: '1', enable_external_access: 'false' });
  private readonly withFiles = new LazyDatabase({});

  constructor(private readonly known: Map<string, unknown[]>) {}

  async run(sql: string): Promise<number> {
    this.declarations.push(sql);
    this.schema = fingerprint([this.schema, sql]);
    // An empty result records that DuckDB has accepted the declaration.
    await this.remembered(this.schema, () => Promise.resolve([]));
    return 0;
  }

  all<T = Row>(sql: string, values?: DuckDBValue[]): Promise<T[]> {
    return this.remembered(fingerprint([this.schema, sql, values]), (session) => session.all<T>(sql, values));
  }

  async one<T = Row>(sql: string, values?: DuckDBValue[]): Promise<T> {
    return (await this.all<T>(sql, values))[0]!;
  }

  async close(): Promise<void> {
    await Promise.all([this.sealed.close(), this.withFiles.close()]);
  }

  private async remembered<T>(key: string, ask: (session: Session) => Promise<T[]>): Promise<T[]> {
    let rows = (this.used.get(key) ?? this.known.get(key)) as T[] | undefined;
    try {
      rows ??= await this.sealed.withSession(this.declarations, ask);
    } catch (error) {
      // A statement that reads a file may give something else next time.
      if (/Permission Error|Catalog Error/.test(messageOf(error)))
        return this.withFiles.withSession(this.declarations, ask);
      throw error;
    }
    this.used.set(key, rows);
    return rows;
  }
}

function readCache(path: string): Map<string, unknown[]> {
  try {
    return new Map(JSON.parse(readFileSync(path, 'utf8')) as [string, unknown[]][]);
  } catch {
    return new Map();
  }
}

/** A folder that is missing, full or read-only costs only time. */
function writeCache(path: string, entries: [string, unknown[]][]): void {
  const partial = `${path}.${randomUUID()}`;
  try {
    writeFileSync(partial, JSON.stringify(entries), { mode: 0o600 });
    renameSync(partial, path);
  } catch {
    if (existsSync(partial)) rmSync(partial);
  }
}

/** Runs `work`, whose `run` may only declare tables, with the results that earlier compilations left in the file at `path`. */
export async function withCachedSession<T>(path: string, work: (session: Statements) => Promise<T>): Promise<T> {
  const known = readCache(path);
  const session = new CachedSession(known);
  try {
    return await work(session);
  } finally {
    if ([...session.used.keys()].some((key) => !known.has(key))) {
      let bytes = 0;
      const unused = [...known].filter(
        ([key, rows]) => !session.used.has(key) && (bytes += JSON.stringify(rows).length) <= MAX_UNUSED_BYTES,
      );
      writeCache(path, [...session.used, ...unused]);
    }
    await session.close();
  }
}
