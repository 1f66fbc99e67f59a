import type { DuckDBInstance } from '@duckdb/node-api';
import { messageOf } from '../support/errors.js';
import { withSession, type Session } from './session.js';

export interface OpenDuckDb {
  instance: DuckDBInstance;
  close(): void;
}

/**
 * Until it is closed or reaches its memory limit, a DuckDB keeps a record of each buffer that it has freed, and
 * DuckLake keeps the statistics of each commit. So many of a stream's statements leave about 30 MB.
 */
const LIFETIME_STATEMENTS = 15_000;

const isFatal = (error: unknown): boolean => /^(FATAL|INTERNAL) Error|has been invalidated/.test(messageOf(error));

interface Generation {
  opening: Promise<OpenDuckDb>;
  sessions: number;
}

const closeWhenOpen = ({ opening }: Generation): Promise<void> =>
  opening.then(
    (opened) => opened.close(),
    () => {},
  );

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
    let [opened, isSpent]: [OpenDuckDb | undefined, boolean] = [undefined, false];
    generation.sessions += 1;
    try {
      opened = await generation.opening;
      return await withSession(opened.instance, signal, (session) => {
        isSpent = session.running.begun >= this.lifetimeStatements;
        return work(session);
      });
    } catch (error) {
      isSpent ||= !opened || isFatal(error);
      throw error;
    } finally {
      generation.sessions -= 1;
      if (isSpent && this.current === generation) this.current = undefined;
      if (this.current !== generation && generation.sessions === 0) await closeWhenOpen(generation);
    }
  }

  /** Sessions that are still open may finish. */
  async close(): Promise<void> {
    const generation = this.current;
    this.current = undefined;
    if (generation?.sessions === 0) await closeWhenOpen(generation);
  }
}
