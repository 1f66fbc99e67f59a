import { calendarsOf, type Calendar } from './cron.js';
import type { Timing } from './timing.js';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
/** Each synchronisation of the schedules moves this horizon on. */
const YEARS_AHEAD = 10;

/** What a zone's clocks show at a moment, as if that were UTC. */
function wallClock(timeZone: string): (moment: number) => number {
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  return (moment) => Date.parse(`${format.format(moment).replace(' ', 'T')}Z`);
}

/** The stretches of wall-clock time that a zone leaves out. */
function* gapsBetween(timeZone: string, from: number, to: number): Generator<{ start: number; length: number }> {
  const wall = wallClock(timeZone);
  const offset = (moment: number): number => wall(moment) - moment;
  for (let week = from; week < to; week += 7 * DAY) {
    let [before, after] = [week, week + 7 * DAY];
    const [old, length] = [offset(before), offset(after) - offset(before)];
    if (length <= 0) continue;
    while (after - before > MINUTE) {
      const middle = before + Math.floor((after - before) / 2 / MINUTE) * MINUTE;
      if (offset(middle) === old) before = middle;
      else after = middle;
    }
    yield { start: after + old, length };
  }
}

function firesAt({ month, dayOfMonth, dayOfWeek, hour, minute }: Calendar, wall: Date): boolean {
  return (
    month.includes(wall.getUTCMonth() + 1) &&
    (dayOfMonth?.includes(wall.getUTCDate()) ?? true) &&
    (dayOfWeek?.includes(wall.getUTCDay()) ?? true) &&
    hour.includes(wall.getUTCHours()) &&
    minute.includes(wall.getUTCMinutes())
  );
}

/** A schedule that fires in every hour follows elapsed time, and a clock change costs it nothing. */
const isHourly = (calendars: Calendar[]): boolean => calendars[0]!.hour.length === 24;

/**
 * Temporal skips a time that the clocks jump over. These calendars fire instead, from last year on: as much later as
 * the clocks jump, or as much earlier where that would be another day.
 */
export function skippedTimeCalendars(timing: Timing, now = new Date()): Calendar[] {
  const calendars = calendarsOf(timing);
  if (isHourly(calendars)) return [];
  const year = now.getUTCFullYear();
  const byHour = new Map<number, Calendar>();
  for (const { start, length } of gapsBetween(
    timing.timeZone,
    Date.UTC(year - 1, 0),
    Date.UTC(year + YEARS_AHEAD, 0),
  )) {
    for (let wall = start; wall < start + length; wall += MINUTE) {
      if (!calendars.some((calendar) => firesAt(calendar, new Date(wall)))) continue;
      const isSameDay = Math.floor((wall + length) / DAY) === Math.floor(wall / DAY);
      const moved = new Date(isSameDay ? wall + length : wall - length);
      const hour = Math.floor(moved.getTime() / (60 * MINUTE));
      const calendar = byHour.get(hour) ?? {
        year: moved.getUTCFullYear(),
        month: [moved.getUTCMonth() + 1],
        dayOfMonth: [moved.getUTCDate()],
        hour: [moved.getUTCHours()],
        minute: [],
        second: calendars[0]!.second,
      };
      calendar.minute.push(moved.getUTCMinutes());
      byHour.set(hour, calendar);
    }
  }
  return [...byHour.values()];
}

/** Where the clocks go back and show the time of `moment` twice, that time: Temporal fires at both. */
export function repeatedTime(timing: Timing, moment: Date): string | undefined {
  if (isHourly(calendarsOf(timing))) return undefined;
  const wall = wallClock(timing.timeZone);
  const shown = wall(moment.getTime());
  const isRepeated = [30, 60, 120, -30, -60, -120].some(
    (minutes) => wall(moment.getTime() + minutes * MINUTE) === shown,
  );
  return isRepeated ? new Date(shown).toISOString().slice(0, 19) : undefined;
}
