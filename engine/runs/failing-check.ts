import type { CheckPlan } from '../definition/check.js';
import { currentPlan, planWithId } from '../definition/stored-plans.js';
import { storedProblems } from '../lake/store/problems.js';
import type { Store } from '../lake/store/store.js';
import { isUserSqlError, type Session } from '../platform/duckdb/session.js';
import { storableText } from '../platform/postgres/database.js';
import { HeadraceError, NotFoundError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { listBreakingRows, type ListedRows } from '../tables/checks/breaking-rows.js';
import { fullNameOf } from '../tables/checks/failing-checks.js';

/** A failing check and its rows, under the definition that it failed under, which may never have gone live. */
export async function readFailingCheck(
  store: Store,
  session: Session,
  pipeline: string,
  name: string,
  paging?: { page: number; limit: number },
): Promise<{ check: CheckPlan; listed?: ListedRows }> {
  const { database } = store;
  const notFailing = new NotFoundError(`${pipeline} has no failing check ${name}.`);
  const problems = await storedProblems(database, storableText(pipeline), 'failing check');
  const runId = problems.find((problem) => problem.name === name)?.runId;
  if (!runId) throw notFailing;
  // A stream has no run.
  const [run] = await database.query<{ planId: string; date: string }>(
    `select plan_id as "planId", request ->> 'date' as date from headrace.runs where id = $1`,
    [runId],
  );
  const plan = run ? await planWithId(database, run.planId) : (await currentPlan(database, pipeline)).plan;
  const check = plan.checks.find((each) => fullNameOf(each) === name);
  if (!check) throw notFailing;
  if (run) await session.run(`set variable logical_date = ${literal(run.date)}`);
  try {
    return { check, listed: await listBreakingRows({ store, plan, session, runId, log: () => {} }, check, paging) };
  } catch (error) {
    if (!isUserSqlError(error)) throw error;
    throw new HeadraceError(`The tables of ${name} have changed since it failed. Start a run. ${error.message}`);
  }
}
