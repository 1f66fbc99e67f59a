import { createRequire } from 'node:module';
import type { CronExpression } from 'cron-parser';
import { addDays } from '../../platform/support/dates.js';
import { messageOf } from '../../platform/support/errors.js';
import type { Timing } from './timing.js';

/** When a schedule fires: the allowed values of each field. Sunday is 0, and an absent field allows any value. */
export interface Calendar {
  second: number[];
  minute: number[];
  hour: number[];
  month: number[];
  dayOfMonth?: number[];
  dayOfWeek?: number[];
  year?: number;
}

function parse({ cron, timeZone }: Timing, currentDate = new Date()): CronExpression {
  // Loaded on first use: every command compiles a pipeline, and few pipelines have a schedule.
  const { CronExpressionParser } = createRequire(import.meta.url)('cron-parser') as typeof import('cron-parser');
  return CronExpressionParser.parse(cron, { tz: timeZone, currentDate });
}

function isTimeZone(timeZone: string): boolean {
  try {
    const known = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    // Intl forgives wrong case and takes offsets; Temporal does neither.
    return /^[A-Z]/.test(timeZone) && (known === timeZone || known.toLowerCase() !== timeZone.toLowerCase());
  } catch {
    return false;
  }
}

/** What is wrong with a cron expression or its time zone, if anything. */
export function timingProblem(timing: Timing): string | undefined {
  const { cron, timeZone } = timing;
  if (!isTimeZone(timeZone)) return `"${timeZone}" is not a time zone. Give a name such as Europe/Paris or UTC.`;
  const advice = 'Give minute, hour, day, month and weekday, as in "30 6 * * 1-5".';
  if (!/^(@[a-z]+|\S+(\s+\S+){4,5})$/.test(cron)) return `"${cron}" is not a cron expression. ${advice}`;
  if (/#|(?<![a-z])[lh](?![a-z])/i.test(cron)) return `"${cron}" uses L, H or #, which a Temporal schedule lacks.`;
  try {
    parse(timing).next();
    return undefined;
  } catch (error) {
    return `"${cron}" is not a cron expression (${messageOf(error)}). ${advice}`;
  }
}

export function nextTimes(timing: Timing, count: number): string[] {
  return parse(timing)
    .take(count)
    .map((time) => time.toDate().toISOString());
}

/** The logical date of a run that was due at `moment`. */
export function logicalDate({ timeZone, dateOffsetDays }: Timing, moment: Date): string {
  return addDays(moment.toLocaleDateString('sv-SE', { timeZone }), dateOffsetDays);
}

/** A schedule fires when any of these matches. Cron joins a day of the month and a weekday by "or", Temporal by "and". */
export function calendarsOf(timing: Timing): Calendar[] {
  const { second, minute, hour, month, dayOfMonth, dayOfWeek } = parse(timing).fields;
  const numbers = ({ values }: { values: readonly (number | string)[] }): number[] => values.map(Number);
  const common = { second: numbers(second), minute: numbers(minute), hour: numbers(hour), month: numbers(month) };
  const days = [
    ...(dayOfMonth.isWildcard ? [] : [{ dayOfMonth: numbers(dayOfMonth) }]),
    ...(dayOfWeek.isWildcard ? [] : [{ dayOfWeek: [...new Set(numbers(dayOfWeek).map((day) => day % 7))] }]),
  ];
  return days.length === 0 ? [common] : days.map((day) => ({ ...common, ...day }));
}

/** The logical dates from `from` to `to`, both included, that the schedule has a run for. */
export function datesBetween(timing: Timing, from: string, to: string): string[] {
  const calendars = calendarsOf(timing);
  const dates: string[] = [];
  for (let date = from; date <= to; date = addDays(date, 1)) {
    const day = new Date(addDays(date, -timing.dateOffsetDays));
    const fires = ({ month, dayOfMonth, dayOfWeek }: Calendar): boolean =>
      month.includes(day.getUTCMonth() + 1) &&
      (dayOfMonth?.includes(day.getUTCDate()) ?? true) &&
      (dayOfWeek?.includes(day.getUTCDay()) ?? true);
    if (calendars.some(fires)) dates.push(date);
  }
  return dates;
}
