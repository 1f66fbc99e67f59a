import { datesBetween, logicalDate } from '../../definition/automation/cron.js';
import { isReadByDate } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { asJson, storableText, type Queryable } from '../../platform/postgres/database.js';
import { isCalendarDate } from '../../platform/support/dates.js';
import { NotFoundError, UsageError } from '../../platform/support/errors.js';
import type { RunLabel, RunStatus } from '../run.js';
import type { Schedule } from './schedules.js';

const MAX_BACKFILL_RUNS = 1000;
const ENDED_LISTED = 5;

export const BACKFILL_STATUSES = ['running', 'finished', 'stopped'] as const;

export interface Backfill {
  /** Its workflow's. */
  id: string;
  pipeline: string;
  schedule: string;
  dates: string[];
  status: (typeof BACKFILL_STATUSES)[number];
  createdAt: string;
  /** The newest run of each date that has one, which may be a retry. */
  runs: { date: string; id: string; status: RunStatus }[];
  done: number;
  failed: number;
  /** The dates that are neither, so also those whose run was cancelled. */
  left: number;
}

/** Why no schedule of the pipeline can be backfilled, if none can. */
export function backfillRefusal({ name, sources }: Plan): string | undefined {
  return sources.some(isReadByDate)
    ? undefined
    : `No source of ${name} has an http url or files with {date} in them, so every date would read the same.`;
}

export function backfillDates(schedule: Schedule, from: string, to: string): string[] {
  if (!isCalendarDate(from) || !isCalendarDate(to)) throw new UsageError('Give dates such as 2024-01-31.');
  if (from > to) throw new UsageError(`The range starts on ${from}, after its end on ${to}. Swap the dates.`);
  if (to > logicalDate({ ...schedule, dateOffsetDays: Math.max(0, schedule.dateOffsetDays) }, new Date()))
    throw new UsageError(`${to} is in the future, and its rows would outrank all that come before then.`);
  const dates = datesBetween(schedule, from, to);
  if (dates.length === 0)
    throw new UsageError(`${schedule.name} (${schedule.cron}) has no run from ${from} to ${to}. Widen the range.`);
  if (dates.length > MAX_BACKFILL_RUNS)
    throw new UsageError(
      `That is ${dates.length} runs, and a backfill takes ${MAX_BACKFILL_RUNS} at most. Split the range.`,
    );
  return dates;
}

export async function recordBackfill(
  database: Queryable,
  id: string,
  { pipeline, name }: Schedule,
  dates: string[],
): Promise<void> {
  await database.query('insert into headrace.backfills values ($1, $2, $3, $4)', [id, pipeline, name, asJson(dates)]);
}

async function selectBackfills(database: Queryable, condition: string, values: string[]): Promise<Backfill[]> {
  const rows = await database.query<Omit<Backfill, 'done' | 'failed' | 'left'>>(
    `select id, pipeline, schedule, dates, status, created_at as "createdAt", (
       select coalesce(json_agg(newest order by date), '[]') from (
         select distinct on (1) request ->> 'date' as date, r.id, r.status from headrace.runs r
         where r.pipeline = b.pipeline and request ->> 'backfillId' = b.id order by 1, position desc) newest) as runs
     from headrace.backfills b where pipeline = $1 and (${condition}) order by created_at desc`,
    values.map(storableText),
  );
  return rows.map((row) => {
    const count = (wanted: RunStatus): number => row.runs.filter(({ status }) => status === wanted).length;
    const [done, failed] = [count('completed'), count('failed')];
    return { ...row, done, failed, left: row.dates.length - done - failed };
  });
}

/** Newest first: those that run, and the last few that have ended. */
export function listBackfills(database: Queryable, pipeline: string): Promise<Backfill[]> {
  const ended = `select id from headrace.backfills where pipeline = $1 and status <> 'running'
    order by created_at desc limit ${ENDED_LISTED}`;
  return selectBackfills(database, `status = 'running' or id in (${ended})`, [pipeline]);
}

export async function findBackfill(database: Queryable, pipeline: string, id: string): Promise<Backfill> {
  const [found] = await selectBackfills(database, 'id = $2', [pipeline, id]);
  if (!found)
    throw new NotFoundError(`${pipeline} has no backfill ${id}. "headrace schedule backfills ${pipeline}" lists them.`);
  return found;
}

/** The ids of the backfills whose end has not been noted. */
export async function openBackfills(database: Queryable, pipeline: string): Promise<string[]> {
  const sql = `select id from headrace.backfills where pipeline = $1 and status = 'running'`;
  return (await database.query<{ id: string }>(sql, [storableText(pipeline)])).map(({ id }) => id);
}

export async function endBackfill(database: Queryable, id: string, status: 'finished' | 'stopped'): Promise<void> {
  await database.query(`update headrace.backfills set status = $2 where id = $1 and status = 'running'`, [id, status]);
}

/** Call it in the transaction that records a date's run. A stop waits for that to end, and then sees the run. */
export async function requireNotStopped(transaction: Queryable, id: string): Promise<void> {
  const sql = 'select status from headrace.backfills where id = $1 for share';
  const [backfill] = await transaction.query<Pick<Backfill, 'status'>>(sql, [id]);
  if (backfill?.status === 'stopped') throw new UsageError(`The backfill ${id} was stopped.`);
}

/** Without retries, which someone has asked for on their own. */
export function openRunsOf(database: Queryable, id: string): Promise<RunLabel[]> {
  return database.query<RunLabel>(
    `select id as "runId", pipeline, request ->> 'date' as date from headrace.runs
     where finished_at is null and request ->> 'backfillId' = $1 and request ->> 'trigger' = 'backfill'`,
    [id],
  );
}
