import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 5;

/** The statements that the connections of one DuckDB have begun and not finished. */
export class RunningStatements {
  /** How many there have ever been. */
  begun = 0;
  private readonly statements = new Set<{ begunAt: number }>();
  private readonly share = { ms: 0, at: 0 };
  private lastInTurn: Promise<unknown> = Promise.resolve();

  /** Runs the statement once those given here before it have ended, or have run for `patienceMs`. */
  inTurn<T>(patienceMs: number, run: () => Promise<T>): Promise<T> {
    const turn = this.lastInTurn;
    const result = turn.then(run);
    this.lastInTurn = turn.then(() =>
      Promise.race([result.catch(() => {}), sleep(patienceMs, undefined, { ref: false })]),
    );
    return result;
  }

  /** `onEnd` gets the statement's time, of which it has had an equal share with those that ran beside it. */
  async track<T>(run: () => Promise<T>, onEnd?: (ms: number) => void): Promise<T> {
    const statement = { begunAt: performance.now() };
    const share = this.shareSoFar();
    this.begun += 1;
    this.statements.add(statement);
    try {
      return await run();
    } finally {
      const ms = this.shareSoFar() - share;
      this.statements.delete(statement);
      onEnd?.(ms);
    }
  }

  private shareSoFar(): number {
    const now = performance.now();
    if (this.statements.size > 0) this.share.ms += (now - this.share.at) / this.statements.size;
    this.share.at = now;
    return this.share.ms;
  }

  /** Waits until each statement that is running now has ended, or has run for `ageMs`. Later ones are not waited for. */
  async waitForCurrent(ageMs: number, signal: AbortSignal): Promise<void> {
    for (const statement of [...this.statements])
      while (this.statements.has(statement) && performance.now() - statement.begunAt < ageMs)
        await sleep(POLL_MS, undefined, { signal });
  }
}
