import type { Queryable } from '../platform/postgres/database.js';

const COMPLETED_STEPS = `from headrace.run_steps s join headrace.runs r on r.id = run_id where s.status = 'completed' group by 1, 2`;

/** Prometheus metrics by name. Each query gives a `value`, and labels in its other columns. */
export const RUN_METRICS: Record<string, { help: string; sql: string }> = {
  headrace_runs_total: {
    help: 'Runs that have ended',
    sql: 'select pipeline, status, count(*) as value from headrace.runs where finished_at is not null group by 1, 2',
  },
  headrace_runs_open: {
    help: 'Runs that are queued or running',
    sql: 'select pipeline, status, count(*) as value from headrace.runs where finished_at is null group by 1, 2',
  },
  headrace_steps_total: {
    help: 'Steps that have completed',
    sql: `select pipeline, name as step, count(*) as value ${COMPLETED_STEPS}`,
  },
  headrace_step_seconds_total: {
    help: 'Time that those steps took',
    sql: `select pipeline, name as step, sum(extract(epoch from s.finished_at - s.started_at))::float as value ${COMPLETED_STEPS}`,
  },
  ...Object.fromEntries(
    ['read', 'accepted', 'quarantined'].map((count) => [
      `headrace_rows_${count}_total`,
      {
        help: `Rows that runs have ${count}`,
        sql: `select pipeline, sum((rows ->> '${count}')::bigint)::float as value from headrace.runs group by 1`,
      },
    ]),
  ),
};

/** Each publication, each recent run and the runs in `alsoRuns`, with a `state` text that changes whenever they do. */
export function recentStates(
  database: Queryable,
  alsoRuns: string[],
): Promise<{ type: 'run' | 'publication'; pipeline: string; id: string; state: string }[]> {
  return database.query(
    `select 'run' as type, pipeline, id, status || coalesce((
         select md5(string_agg(concat(s.status, s.attempts, s.detail), '' order by s.position))
         from headrace.run_steps s where run_id = r.id), '') as state
     from headrace.runs r
     where finished_at is null or position > (select max(position) - 50 from headrace.runs) or id = any($1)
     union all
     select 'publication', pipeline, revision::text, published_at::text from headrace.publications`,
    [alsoRuns],
  );
}
