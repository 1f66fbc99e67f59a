import { nextTimes, timingProblem } from '../../definition/automation/cron.js';
import { scheduleOptions, type SchedulePlan } from '../../definition/automation/schedules.js';
import type { ScheduleDefinition, Timing } from '../../definition/automation/timing.js';
import { namesOf } from '../../definition/lookup.js';
import { NAME_PATTERN, NAME_RULE } from '../../definition/options.js';
import { asJson, storableText, type Database, type Queryable } from '../../platform/postgres/database.js';
import { NotFoundError, UsageError } from '../../platform/support/errors.js';
import { suggestion } from '../../platform/support/text.js';

export interface Schedule extends SchedulePlan {
  pipeline: string;
  /** It comes from the pipeline's definition, and not from `headrace schedule add`. */
  isDeclared: boolean;
  isPaused: boolean;
  /** Null while it is paused. */
  nextRunAt: string | null;
  /** That time and the two after it. */
  nextRuns: string[];
}

type ScheduleRow = Pick<Schedule, 'pipeline' | 'name' | 'isDeclared' | 'isPaused'> & { timing: Timing };

export function withPause(
  schedule: Omit<Schedule, 'isPaused' | 'nextRunAt' | 'nextRuns'>,
  isPaused: boolean,
): Schedule {
  const nextRuns = isPaused ? [] : nextTimes(schedule, 3);
  return { ...schedule, isPaused, nextRunAt: nextRuns[0] ?? null, nextRuns };
}

/** The schedules of one pipeline or of all, by name. */
export async function listSchedules(database: Queryable, pipeline?: string): Promise<Schedule[]> {
  const rows = await database.query<ScheduleRow>(
    `select pipeline, name, timing, is_declared as "isDeclared", is_paused as "isPaused"
     from headrace.schedules where $1::text is null or pipeline = $1 order by pipeline, name`,
    [pipeline && storableText(pipeline)],
  );
  return rows.map(({ timing, ...row }) => withPause({ ...row, ...timing }, row.isPaused));
}

export async function findSchedule(database: Queryable, pipeline: string, name: string): Promise<Schedule> {
  const all = await listSchedules(database, pipeline);
  const found = all.find((schedule) => schedule.name === name);
  if (!found) throw new NotFoundError(`${pipeline} has no schedule ${name}. ${suggestion(name, namesOf(all))}`);
  return found;
}

export async function addSchedule(
  database: Database,
  pipeline: string,
  name: string,
  definition: ScheduleDefinition,
): Promise<void> {
  if (!NAME_PATTERN.test(name)) throw new UsageError(`A schedule's name ${NAME_RULE}.`);
  const { data: timing, error } = scheduleOptions.safeParse(definition);
  const problem = timing ? timingProblem(timing) : `${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`;
  if (problem) throw new UsageError(problem);

  const added = await database.query(
    'insert into headrace.schedules values ($1, $2, $3, false) on conflict do nothing returning name',
    [pipeline, name, asJson(timing)],
  );
  if (added.length === 0)
    throw new UsageError(`${pipeline} has a schedule ${name} already. Remove it first, or choose another name.`);
}

export async function markPaused(database: Queryable, { pipeline, name }: Schedule, isPaused: boolean): Promise<void> {
  const sql = 'update headrace.schedules set is_paused = $3 where pipeline = $1 and name = $2';
  await database.query(sql, [pipeline, name, isPaused]);
}

export async function forgetSchedule(database: Queryable, { pipeline, name }: Schedule): Promise<void> {
  await database.query('delete from headrace.schedules where pipeline = $1 and name = $2', [pipeline, name]);
}
