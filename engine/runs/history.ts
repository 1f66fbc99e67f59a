import type { Plan } from '../definition/pipeline.js';
import type { Step } from './plan/steps.js';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError, NotFoundError } from '../platform/support/errors.js';
import { titleOf, type RunInput } from './run-inputs.js';
import { CHAIN_TRIGGER, type LogLine, type Run, type RunLabel, type RunRequest, type StepRecord } from './run.js';

const TIMES = `started_at as "startedAt", finished_at as "finishedAt",
  coalesce(round(extract(epoch from coalesce(finished_at, now()) - started_at), 3), 0)::float as seconds`;

type RunRow = Omit<Run, 'steps' | 'warnings' | 'error' | 'inputs'> & { error: string | null; inputs: RunInput[] };
type StepRow = Omit<StepRecord, keyof Step> & { runId: string; step: Step; warnings: string[] };

async function selectRuns(database: Queryable, clauses: string, values: unknown[]): Promise<Run[]> {
  const runs = await database.query<RunRow>(
    `select id, pipeline, status, request ->> 'trigger' as trigger, request ->> 'date' as date, rows, changes,
       coalesce(request -> 'startedBy', '[]') as "startedBy", request ->> 'repeats' as repeats,
       (select count(*) from headrace.run_inputs where run_id = runs.id) as "inputCount",
       (select coalesce(json_agg(first), '[]') from (
         select connector, input as reference, coalesce(origin, input) as origin from headrace.run_inputs i
         where run_id = runs.id order by i.position limit 20) first) as inputs,
       replaced_rows as "replacedRows", error, snapshot,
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
      { ...run, inputs: run.inputs.map(titleOf), steps: [], warnings: [], ...(error === null ? {} : { error }) },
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

/** The runs that followed this one's publication in a chain. */
export function runsStartedBy(database: Queryable, id: string): Promise<Pick<Run, 'id' | 'pipeline' | 'status'>[]> {
  return database.query(
    `select id, pipeline, status from headrace.runs where position > (select position from headrace.runs where id = $1)
       and (request -> 'startedBy')::jsonb @> jsonb_build_array(jsonb_build_object('runId', $1::text)) order by position`,
    [id],
  );
}

/** The ids of the chained runs of `pipelines` that were recorded after this one, or are still open. */
export async function chainedRunsAfter(database: Queryable, id: string, pipelines: string[]): Promise<string[]> {
  const runs = await database.query<{ id: string }>(
    `select id from headrace.runs where pipeline = any($2) and request ->> 'trigger' = $3
       and (finished_at is null or position > (select position from headrace.runs where id = $1)) order by position`,
    [id, pipelines, CHAIN_TRIGGER],
  );
  return runs.map((run) => run.id);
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

export const labelOf = ({ id, pipeline, date }: Run): RunLabel => ({ runId: id, pipeline, date });

/** What the workflow of a recorded run is started with. */
export async function findLabel(database: Queryable, id: string): Promise<RunLabel> {
  const sql = `select id as "runId", pipeline, request ->> 'date' as date from headrace.runs where id = $1`;
  return (await database.query<RunLabel>(sql, [id]))[0]!;
}

export async function findRequest(database: Queryable, id: string): Promise<RunRequest> {
  const sql = 'select request from headrace.runs where id = $1';
  return (await database.query<{ request: RunRequest }>(sql, [id]))[0]!.request;
}

export async function planIdOfRun(database: Queryable, id: string): Promise<string> {
  const sql = 'select plan_id as id from headrace.runs where id = $1';
  return (await database.query<{ id: string }>(sql, [id]))[0]!.id;
}

/** The plan and request of a run that has not ended. */
export async function readOpenRun(database: Queryable, id: string): Promise<{ plan: Plan; request: RunRequest }> {
  const [run] = await database.query<{ plan: Plan; request: RunRequest }>(
    'select plan, request from headrace.runs r join headrace.plans p on p.id = r.plan_id where r.id = $1 and finished_at is null',
    [id],
  );
  if (!run) throw new HeadraceError(`The run ${id} has ended, or belongs to another database.`);
  return run;
}

export async function runIdWithKey(
  database: Queryable,
  pipeline: string,
  idempotencyKey: string,
): Promise<string | undefined> {
  const sql = 'select id from headrace.runs where pipeline = $1 and idempotency_key = $2';
  return (await database.query<{ id: string }>(sql, [pipeline, idempotencyKey]))[0]?.id;
}

export async function isRunning(database: Queryable, pipeline: string): Promise<boolean> {
  const sql = `select from headrace.runs where pipeline = $1 and status = 'running' and finished_at is null`;
  return (await database.query(sql, [pipeline])).length > 0;
}

/** How a run ended, or the newest for `last`. It reads only the columns that the role of `headrace access` may. */
export async function findRunEnd(
  database: Queryable,
  id: string,
): Promise<Pick<Run, 'id' | 'pipeline' | 'status' | 'finishedAt'>> {
  const [run] = await database.query<Run>(
    `select id, pipeline, status, finished_at as "finishedAt" from headrace.runs
     where $1 in (id, 'last') order by position desc limit 1`,
    [id],
  );
  if (!run) throw new NotFoundError(`There is no run ${id}. "headrace runs" lists them.`);
  return run;
}

/** The plan of each pipeline's newest run. */
export async function latestPlans(database: Queryable): Promise<Plan[]> {
  const rows = await database.query<{ plan: Plan }>(
    `select plan from headrace.plans
     where id in (select distinct on (pipeline) plan_id from headrace.runs order by pipeline, position desc)`,
  );
  return rows.map(({ plan }) => plan);
}

/** When the oldest run in progress started, and the lake snapshots that runs have left in the last `days`, or ever. */
export async function snapshotsOfRuns(
  database: Queryable,
  days?: number,
): Promise<{ inUseSince: string | null; snapshots: number[] }> {
  const [found] = await database.query<{ inUseSince: string | null; snapshots: number[] }>(
    `select min(started_at) filter (where finished_at is null) as "inUseSince",
       coalesce(json_agg(snapshot) filter (
         where snapshot is not null and ($1::float is null or finished_at > now() - $1 * interval '1 day')), '[]') as snapshots
     from headrace.runs`,
    [days],
  );
  return found!;
}
