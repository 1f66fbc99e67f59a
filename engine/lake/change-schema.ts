import type { Session } from '../platform/duckdb/session.js';

/** A statement loads the lake's schema as it begins, which takes far less than this. */
const SCHEMA_LOAD_MS = 10_000;

/**
 * Runs statements that create, alter or drop something in the lake, in the session's transaction. All of them must come
 * through here.
 *
 * DuckLake 1.5 keeps each version of the schema in a cache that a DuckDB's connections share. If two load the same version
 * at once, the later copy frees the earlier one, though an uncommitted table still points into it. That table is then
 * not found, or is committed to another schema (https://github.com/duckdb/ducklake/issues/1248). So the version is loaded
 * first, and the change waits for the statements that may still be loading it too. Later ones find it in the cache.
 */
export async function changeSchema(session: Session, sql: string): Promise<void> {
  // It always exists, so this only loads the schema.
  await session.run('create schema if not exists lake.main');
  await session.running.waitForCurrent(SCHEMA_LOAD_MS, session.signal);
  await session.run(sql);
}
