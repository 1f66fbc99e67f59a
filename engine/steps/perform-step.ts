import type { Plan } from '../definition/pipeline.js';
import { isUserSqlError } from '../duckdb/session.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { asJson, storableText } from '../postgres/database.js';
import type { RunRequest } from '../runs/run.js';
import type { Part } from '../store/parts.js';
import type { Store } from '../store/store.js';
import { HeadraceError, messageOf } from '../support/errors.js';
import { withoutPasswords } from '../support/urls.js';

export interface StepAttempt {
  runId: string;
  step: string;
  attempt: number;
  signal: AbortSignal;
  /** A part only adds to its step's log. */
  part?: Part;
}

async function readRun({ database }: Store, runId: string): Promise<{ plan: Plan; request: RunRequest }> {
  const [run] = await database.query<{ plan: Plan; request: RunRequest }>(
    'select plan, request from headrace.runs r join headrace.plans p on p.id = r.plan_id where r.id = $1 and finished_at is null',
    [runId],
  );
  if (!run) throw new HeadraceError(`The run ${runId} has ended, or belongs to another database.`);
  return run;
}

function hasBeenUpSince({ database }: Store, moment: number): Promise<boolean> {
  const sql = `select 1 where now() - pg_postmaster_start_time() > $1 * interval '1 millisecond'`;
  return database.query(sql, [Date.now() - moment]).then(
    (rows) => rows.length > 0,
    () => false,
  );
}

/** Does one attempt at a step, and keeps its status, outcome and log in the run's history. */
export async function performStep<T extends Outcome>(
  store: Store,
  { runId, step, attempt, signal, part }: StepAttempt,
  work: (context: StepContext, request: RunRequest) => Promise<T>,
): Promise<T> {
  const { plan, request } = await readRun(store, runId);
  const begunAt = Date.now();
  let writes: Promise<unknown> = Promise.resolve();
  // In order, and only for the newest attempt: one that was given up on may still be running.
  const record = (message: string, assignments = 'detail = $4', ...values: unknown[]): Promise<unknown> => {
    const write = writes.then(() =>
      store.database.query(
        `with line as (insert into headrace.run_logs (run_id, step, message) values ($1, $2, $4))
         update headrace.run_steps set ${assignments}
         where run_id = $1 and name = $2 and attempts <= $3 and ${!part} and status not in ('cancelled', 'skipped')`,
        [
          runId,
          step,
          attempt,
          storableText(withoutPasswords(part ? `part ${part.index + 1} of ${part.count}: ${message}` : message)),
          ...values,
        ],
      ),
    );
    writes = write.catch(() => {});
    return write;
  };

  await record(
    attempt === 1 ? 'started' : `started again, attempt ${attempt}`,
    `status = 'running', attempts = $3, detail = null, started_at = coalesce(started_at, now()), finished_at = null`,
  );
  try {
    const log = (message: string): void => void record(message).catch(() => {});
    const outcome = await store.lake.withSession(signal, (session) =>
      work({ store, plan, session, runId, log }, request),
    );
    if (part || outcome.parts) {
      // The call that finishes the step counts its attempts from one again.
      await record(outcome.detail, 'detail = $4, attempts = 1');
      return outcome;
    }
    const warnings = outcome.warnings ?? [];
    for (const warning of warnings) log(`warning: ${warning}`);
    await record(
      outcome.detail,
      `status = 'completed', detail = $4, rows = $5, warnings = $6, finished_at = now()`,
      outcome.rows,
      asJson(warnings),
    );
    return outcome;
  } catch (caught) {
    let error = isUserSqlError(caught) ? new HeadraceError(`${step}: ${caught.message}`, { cause: caught }) : caught;
    // An outage can look like any mistake, so the user is blamed only if Postgres was there throughout.
    if (error instanceof HeadraceError && !(await hasBeenUpSince(store, begunAt)))
      error = new Error(error.message, { cause: error });
    const status =
      error instanceof HeadraceError ? `status = 'failed', detail = null, finished_at = now()` : 'detail = $4';
    await record(signal.aborted ? 'stopped' : `failed: ${messageOf(error)}`, status).catch(() => {});
    throw error;
  }
}

export async function recordSnapshot({ store, runId }: StepContext, snapshot: number): Promise<void> {
  await store.database.query('update headrace.runs set snapshot = $2 where id = $1', [runId, snapshot]);
}
