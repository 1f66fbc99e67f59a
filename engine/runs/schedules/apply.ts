import { calendarsOf, type Calendar } from '../../definition/automation/cron.js';
import { Database, type Queryable } from '../../platform/postgres/database.js';
import { listSchedules, markPaused, type Schedule } from './schedules.js';
import { skippedTimeCalendars } from '../../definition/automation/clock-changes.js';
import { withLease } from '../../platform/postgres/lease.js';

/** Temporal, where schedules fire. */
export interface ScheduleServer {
  /** Gives whether it is paused there. */
  put(schedule: Schedule, calendars: Calendar[]): Promise<boolean>;
  remove(schedule: Pick<Schedule, 'pipeline' | 'name'>): Promise<void>;
}

export async function putSchedule(database: Queryable, server: ScheduleServer, schedule: Schedule): Promise<void> {
  const calendars = [...calendarsOf(schedule), ...skippedTimeCalendars(schedule)];
  await markPaused(database, schedule, await server.put(schedule, calendars));
}

/** Tells Temporal of the schedules that deployments have added, changed or removed. */
export async function applyScheduleChanges(database: Database, server: ScheduleServer): Promise<void> {
  const pending = (): Promise<{ id: number; pipeline: string; name: string }[]> =>
    database.query('select id, pipeline, name from headrace.schedule_changes order by id');
  if ((await pending()).length === 0) return;
  await withLease(database, 'schedule changes', undefined, async () => {
    for (const change of await pending()) {
      const schedule = (await listSchedules(database, change.pipeline)).find(({ name }) => name === change.name);
      await (schedule ? putSchedule(database, server, schedule) : server.remove(change));
      await database.query('delete from headrace.schedule_changes where id = $1', [change.id]);
    }
  });
}
