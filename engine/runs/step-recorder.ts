import type { Outcome, StepContext } from '../lake/step-context.js';
import { asJson, storableText, type Queryable } from '../platform/postgres/database.js';
import type { Part } from '../lake/store/parts.js';
import { withoutPasswords } from '../platform/support/urls.js';

export interface StageAttempt {
  runId: string;
  firstStep: string;
  attempt: number;
  /** A part only adds to its step's log. */
  part?: Part;
}

/** Writes the log lines and statuses of a stage's steps to the run's history, in order, without holding up the work. */
export class StageRecorder {
  /** The step that is under way. */
  step: string;
  /** What each step that has ended did. */
  readonly details: Record<string, string> = {};
  private readonly started = new Set<string>();
  private writes: Promise<unknown> = Promise.resolve();
  private failure?: Error;

  constructor(
    private readonly database: Queryable,
    private readonly attempt: StageAttempt,
  ) {
    this.step = attempt.firstStep;
    this.start(this.step);
  }

  /** For a step's context. */
  readonly reporters: Pick<StepContext, 'log' | 'showProgress'> = {
    log: (message) => this.write(this.step, message, 'detail = $4', { mayBeLost: true }),
    showProgress: (message) => this.write(this.step, message, 'detail = $4', { mayBeLost: true, isLogged: false }),
  };

  start(step: string): void {
    this.step = step;
    if (this.started.has(step)) return;
    this.started.add(step);
    const { attempt } = this.attempt;
    this.write(
      step,
      attempt === 1 ? 'started' : `started again, attempt ${attempt}`,
      `status = 'running', attempts = $3, detail = null, started_at = coalesce(started_at, now()), finished_at = null`,
    );
  }

  /** `waitedMs` is how long ago the step's own work ended, if it has waited for others to commit. */
  end({ detail, rows, warnings = [], parts }: Outcome, step = this.step, waitedMs = 0): void {
    this.details[step] = withoutPasswords(detail);
    // The step goes on in another activity, whose attempts count from one again.
    if (parts || this.attempt.part) return this.write(step, detail, 'detail = $4, attempts = 1');
    for (const warning of warnings) this.write(step, `warning: ${warning}`, 'detail = $4');
    const assignments = `status = 'completed', detail = $4, rows = $5, warnings = $6,
      finished_at = greatest(started_at, now() - $7 * interval '1 millisecond')`;
    this.write(step, detail, assignments, { values: [rows, asJson(warnings.map(withoutPasswords)), waitedMs] });
  }

  failed(message: string): void {
    this.write(this.step, message, `status = 'failed', detail = null, finished_at = now()`);
  }

  /** Waits for all writes, and throws if a status could not be written. */
  async flush(): Promise<void> {
    await this.writes;
    if (this.failure) throw this.failure;
  }

  /** Only the newest attempt sets the status, since one that timed out may still be running. */
  private write(
    step: string,
    message: string,
    assignments: string,
    { values = [] as unknown[], isLogged = true, mayBeLost = false } = {},
  ): void {
    const { runId, attempt, part } = this.attempt;
    const line = storableText(withoutPasswords(part ? `part ${part.index + 1} of ${part.count}: ${message}` : message));
    const sql = `with line as (insert into headrace.run_logs (run_id, step, message) select $1, $2, $4 where ${isLogged})
      update headrace.run_steps set ${assignments}
      where run_id = $1 and name = $2 and attempts <= $3 and ${!part} and status not in ('cancelled', 'skipped')`;
    this.writes = this.writes
      .then(() => this.database.query(sql, [runId, step, attempt, line, ...values]))
      .catch((error: Error) => {
        if (!mayBeLost) this.failure ??= error;
      });
  }
}

/** Adds to a step's log from outside its own activity. */
export async function recordLogLine(database: Queryable, runId: string, step: string, line: string): Promise<void> {
  const sql = 'insert into headrace.run_logs (run_id, step, message) values ($1, $2, $3)';
  await database.query(sql, [runId, step, storableText(withoutPasswords(line))]);
}

/** Completes steps that had nothing to do, with no attempt at them. */
export async function recordUnstartedSteps(
  database: Queryable,
  runId: string,
  steps: string[],
  detail: string,
): Promise<void> {
  await database.query(
    `update headrace.run_steps set status = 'completed', detail = $3, rows = 0, started_at = now(), finished_at = now()
     where run_id = $1 and name = any($2) and status = 'pending'`,
    [runId, steps, detail],
  );
}
