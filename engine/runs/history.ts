import type { Step } from '../plans/steps.js';
import type { Queryable } from '../postgres/database.js';
import { NotFoundError } from '../support/errors.js';
import type { LogLine, Run, StepRecord } from './run.js';

const TIMES = `started_at as "startedAt", finished_at as "finishedAt",
  coalesce(round(extract(epoch from coalesce(finished_at, now()) - started_at), 3), 0)::float as seconds`;

type RunRow = Omit<Run, 'steps' | 'warnings' | 'error'> & { error: string | null };
type StepRow = Omit<StepRecord, keyof Step> & { runId: string; step: Step; warnings: string[] };

async function selectRuns(database: Queryable, clauses: string, values: unknown[]): Promise<Run[]> {
  const runs = await database.query<RunRow>(
    `select id, pipeline, status, request ->> 'trigger' as trigger, request ->> 'date' as date, rows, error, snapshot,
       created_at as "createdAt", ${TIMES}
     from headrace.runs ${clauses}`,
    values,
  );
  const stepRows = await database.query<StepRow>(
    `select run_id as "runId", step, status, attempts, rows, detail, warnings, ${TIMES}
     from headrace.run_steps where run_id = any($1) order by position`,
    [runs.map(({ id }) => id)],
  );
  const byId = new Map<string, Run>(
    runs.map(({ error, ...run }) => [
      run.id,
      { ...run, steps: [], warnings: [], ...(error === null ? {} : { error }) },
    ]),
  );
  for (const { runId, step, warnings, ...record } of stepRows) {
    byId.get(runId)?.steps.push({ ...step, ...record });
    byId.get(runId)?.warnings.push(...warnings);
  }
  return [...byId.values()];
}

export async function findRun(database: Queryable, id: string): Promise<Run> {
  const [run] = id.includes('\0') ? [] : await selectRuns(database, 'where id = $1', [id]);
  if (!run) throw new NotFoundError(`There is no run ${id}. "headrace runs" lists them.`);
  return run;
}

/** Newest first. */
export function listRuns(
  database: Queryable,
  { pipeline, limit }: { pipeline?: string; limit: number },
): Promise<Run[]> {
  return selectRuns(database, 'where $1::text is null or pipeline = $1 order by position desc limit $2', [
    pipeline,
    limit,
  ]);
}

export function unfinishedRuns(database: Queryable): Promise<Run[]> {
  return selectRuns(database, 'where finished_at is null order by position', []);
}

export function runLog(database: Queryable, id: string): Promise<LogLine[]> {
  return database.query<LogLine>(
    'select at, step, message from headrace.run_logs where run_id = $1 order by position',
    [id],
  );
}

/** The part of a run that its workflow needs. */
export function graphOf({ id, steps }: Run): { runId: string; steps: Step[] } {
  return { runId: id, steps: steps.map(({ name, kind, target, after }) => ({ name, kind, target, after })) };
}
