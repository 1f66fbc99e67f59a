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

const isFatal = (error: unknown): boolean => /^(FATAL|INTERNAL) Error|has been invalidated/.test(messageOf(error));

interface Generation {
  opening: Promise<OpenDuckDb>;
  sessions: number;
  isRenewing?: boolean;
}

/**
 * A DuckDB for a long-lived process. It is opened when first needed, and replaced after a fatal error and at the end of
 * its lifetime. A session keeps the one that it began on, so work that goes on for good must take new sessions.
 */
export class SharedDuckDb {
  private current?: Generation;

  constructor(
    private readonly open: () => Promise<OpenDuckDb>,
    private readonly lifetimeStatements = LIFETIME_STATEMENTS,
  ) {}

  async withSession<T>(signal: AbortSignal | undefined, work: (session: Session) => Promise<T>): Promise<T> {
    const generation = (this.current ??= { opening: this.open(), sessions: 0 });
    let opened: OpenDuckDb | undefined;
    generation.sessions += 1;
    try {
      opened = await generation.opening;
      return await withSession(opened.instance, signal, (session) => {
        if (session.running.begun >= this.lifetimeStatements) this.renew(generation);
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
