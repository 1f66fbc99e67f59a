import type { DuckDBInstance } from '@duckdb/node-api';
import { messageOf } from '../support/errors.js';
import { withSession, type Session } from './session.js';

export interface OpenDuckDb {
  instance: DuckDBInstance;
  close(): void;
}

/**
 * Until it is closed or reaches its memory limit, a DuckDB keeps a record of each buffer that it has freed, and
 * DuckLake keeps the statistics of each commit. So many of a stream's statements leave some tens of megabytes.
 */
const LIFETIME_STATEMENTS = 25_000;

/**
 * DuckLake caches the schema of the whole lake again for each version of it, whichever process made that version, and
 * frees none below the memory limit. The copies take about three times the bytes that DuckDB counts for them.
 */
const CACHE_GROWTH_BYTES = 32e6;
const CACHED_BYTES = `select memory_usage_bytes as bytes from duckdb_memory() where tag = 'OBJECT_CACHE'`;

const isFatal = (error: unknown): boolean => /^(FATAL|INTERNAL) Error|has been invalidated/.test(messageOf(error));

interface Generation {
  opening: Promise<OpenDuckDb>;
  sessions: number;
  /** Its cache when first seen in use. A new DuckDB would need as much again, however large the lake's schema is. */
  firstCachedBytes?: number;
  isRenewing?: boolean;
}

/**
 * A DuckDB for a long-lived process. It is opened when first needed, and replaced after a fatal error and when it has
 * gathered too much. A session keeps the one that it began on, so work that goes on for good must take new sessions.
 */
export class SharedDuckDb {
  private current?: Generation;

  constructor(
    private readonly open: () => Promise<OpenDuckDb>,
    private readonly lifetimeStatements = LIFETIME_STATEMENTS,
    private readonly cacheGrowthBytes = CACHE_GROWTH_BYTES,
  ) {}

  async withSession<T>(signal: AbortSignal | undefined, work: (session: Session) => Promise<T>): Promise<T> {
    const generation = (this.current ??= { opening: this.open(), sessions: 0 });
    let opened: OpenDuckDb | undefined;
    generation.sessions += 1;
    try {
      opened = await generation.opening;
      return await withSession(opened.instance, signal, async (session) => {
        if (await this.isWorn(generation, session)) this.renew(generation);
        return work(session);
      });
    } catch (error) {
      if ((!opened || isFatal(error)) && this.current === generation) this.current = undefined;
      throw error;
    } finally {
      generation.sessions -= 1;
      await this.closeIfUnused(generation);
    }
  }

  /** Sessions that are still open may finish. */
  async close(): Promise<void> {
    const generation = this.current;
    this.current = undefined;
    if (generation) await this.closeIfUnused(generation);
  }

  private async isWorn(generation: Generation, { connection, running }: Session): Promise<boolean> {
    if (running.begun >= this.lifetimeStatements) return true;
    // Straight to the connection, so that it counts as none of the session's work.
    const bytes = Number((await connection.runAndReadAll(CACHED_BYTES)).value(0, 0));
    generation.firstCachedBytes ||= bytes;
    return bytes - generation.firstCachedBytes > this.cacheGrowthBytes;
  }

  /** The old one serves until the new one is open, so that no work waits for that. */
  private renew(old: Generation): void {
    if (old.isRenewing) return;
    old.isRenewing = true;
    const successor = { opening: this.open(), sessions: 0 };
    const takeOver = (): Promise<void> => {
      if (this.current !== old) return this.closeIfUnused(successor);
      this.current = successor;
      return this.closeIfUnused(old);
    };
    successor.opening.then(takeOver).catch(() => (old.isRenewing = false));
  }

  private async closeIfUnused(generation: Generation): Promise<void> {
    if (generation === this.current || generation.sessions > 0) return;
    (await generation.opening.catch(() => undefined))?.close();
  }
}
