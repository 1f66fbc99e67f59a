import type { Plan } from '../definition/pipeline.js';
import { isUserSqlError } from '../duckdb/session.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { readOpenRun } from '../runs/history.js';
import type { RunRequest } from '../runs/run.js';
import { StepRecorder, type StepAttempt } from '../runs/step-recorder.js';
import type { Store } from '../store/store.js';
import { HeadraceError, messageOf } from '../support/errors.js';
import { literal } from '../support/sql.js';

function hasBeenUpSince({ database }: Store, moment: number): Promise<boolean> {
  const sql = `select 1 where now() - pg_postmaster_start_time() > $1 * interval '1 millisecond'`;
  return database.query(sql, [Date.now() - moment]).then(
    (rows) => rows.length > 0,
    () => false,
  );
}

interface OpenRun {
  runId: string;
  plan: Plan;
  request: RunRequest;
}

/** Runs `work` on a session of its own. */
export function withRunContext<T>(
  store: Store,
  { runId, plan, request }: OpenRun,
  record: StepRecorder,
  signal: AbortSignal,
  work: (context: StepContext, request: RunRequest) => Promise<T>,
): Promise<T> {
  const rebuilds = (table: string): boolean => request.rebuild === true || request.rebuild === table;
  return store.lake.withSession(signal, async (session) => {
    await session.run(`set variable logical_date = ${literal(request.date)}`);
    return work({ store, plan, session, runId, rebuilds, ...record.reporters }, request);
  });
}

/** Does one attempt at a step, and keeps its status, outcome and log in the run's history. */
export async function performStep<T extends Outcome>(
  store: Store,
  attempt: StepAttempt,
  signal: AbortSignal,
  work: (context: StepContext, request: RunRequest) => Promise<T>,
): Promise<T> {
  const { runId, step, part } = attempt;
  const run = { runId, ...(await readOpenRun(store.database, runId)) };
  const begunAt = Date.now();
  const record = new StepRecorder(store.database, attempt);
  await record.started();
  try {
    const outcome = await withRunContext(store, run, record, signal, work);
    if (part || outcome.parts) {
      await record.handedOn(outcome.detail);
      return outcome;
    }
    await record.completed(outcome);
    return outcome;
  } catch (caught) {
    let error = isUserSqlError(caught) ? new HeadraceError(`${step}: ${caught.message}`, { cause: caught }) : caught;
    // A lost connection can surface as any kind of error, so one counts as the user's only if Postgres was up throughout.
    if (error instanceof HeadraceError && !(await hasBeenUpSince(store, begunAt)))
      error = new Error(error.message, { cause: error });
    const message = signal.aborted ? 'stopped' : `failed: ${messageOf(error)}`;
    await (error instanceof HeadraceError ? record.failed(message) : record.progress(message)).catch(() => {});
    throw error;
  }
}
