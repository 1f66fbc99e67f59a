import type { Outcome, StepContext } from '../lake/step-context.js';
import { asJson, storableText, type Queryable } from '../postgres/database.js';
import type { Part } from '../store/parts.js';
import { withoutPasswords } from '../support/urls.js';

export interface StepAttempt {
  runId: string;
  step: string;
  attempt: number;
  /** A part only adds to its step's log. */
  part?: Part;
}

/** Writes one attempt's log lines and status to the run's history, in the order that they are given. */
export class StepRecorder {
  private writes: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly database: Queryable,
    private readonly attempt: StepAttempt,
  ) {}

  /** For a step's context. A line that cannot be written does not stop the step. */
  readonly reporters: Pick<StepContext, 'log' | 'showProgress'> = {
    log: (message) => void this.progress(message).catch(() => {}),
    showProgress: (message) => void this.status(message).catch(() => {}),
  };

  started(): Promise<unknown> {
    const { attempt } = this.attempt;
    return this.write(
      attempt === 1 ? 'started' : `started again, attempt ${attempt}`,
      `status = 'running', attempts = $3, detail = null, started_at = coalesce(started_at, now()), finished_at = null`,
    );
  }

  progress(message: string): Promise<unknown> {
    return this.write(message, 'detail = $4');
  }

  /** Says what the step is doing, without a line in the log. */
  private status(message: string): Promise<unknown> {
    return this.write(message, 'detail = $4', [], false);
  }

  /** The step goes on in another activity, whose attempts count from one again. */
  handedOn(message: string): Promise<unknown> {
    return this.write(message, 'detail = $4, attempts = 1');
  }

  /** `waitedMs` is how long ago the step's own work ended, if it has waited for others to commit. */
  completed({ detail, rows, warnings = [] }: Outcome, waitedMs = 0): Promise<unknown> {
    for (const warning of warnings) this.reporters.log(`warning: ${warning}`);
    const assignments = `status = 'completed', detail = $4, rows = $5, warnings = $6,
      finished_at = greatest(started_at, now() - $7 * interval '1 millisecond')`;
    return this.write(detail, assignments, [rows, asJson(warnings.map(withoutPasswords)), waitedMs]);
  }

  failed(message: string): Promise<unknown> {
    return this.write(message, `status = 'failed', detail = null, finished_at = now()`);
  }

  /** Only the newest attempt sets the status, since one that timed out may still be running. */
  private write(message: string, assignments: string, values: unknown[] = [], isLogged = true): Promise<unknown> {
    const { runId, step, attempt, part } = this.attempt;
    const line = storableText(withoutPasswords(part ? `part ${part.index + 1} of ${part.count}: ${message}` : message));
    const write = this.writes.then(() =>
      this.database.query(
        `with line as (insert into headrace.run_logs (run_id, step, message) select $1, $2, $4 where ${isLogged})
         update headrace.run_steps set ${assignments}
         where run_id = $1 and name = $2 and attempts <= $3 and ${!part} and status not in ('cancelled', 'skipped')`,
        [runId, step, attempt, line, ...values],
      ),
    );
    this.writes = write.catch(() => {});
    return write;
  }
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
