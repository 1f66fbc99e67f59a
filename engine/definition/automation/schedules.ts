import { z } from 'zod';
import type { Compilation } from '../compilation.js';
import { options } from '../options.js';
import { timingProblem } from './cron.js';

/** Runs the pipeline on its inbox and its sources' configured files. */
export interface ScheduleDefinition {
  /** Five fields, as in `30 6 * * 1-5`, or a word such as `@daily`. A sixth field in front gives seconds. */
  cron: string;
  /** An IANA name such as `Europe/Paris`. It sets both the clock and the logical date. @default 'UTC' */
  timeZone?: string;
  /** The days from the date on which it fires to the logical date: -1 loads yesterday's file. @default 0 */
  dateOffsetDays?: number;
  /** Times that were missed while Temporal was down are run late, up to this many hours late. @default 24 */
  catchUpHours?: number;
}

export type Timing = Required<ScheduleDefinition>;

export interface SchedulePlan extends Timing {
  name: string;
}

export const scheduleOptions = options({
  cron: z.string().trim().min(1).max(200),
  timeZone: z.string().default('UTC'),
  dateOffsetDays: z.int().min(-366).max(366).default(0),
  catchUpHours: z.number().min(0.01).max(8760).default(24),
});

export function compileSchedules(compilation: Compilation, schedules: Record<string, Timing>): SchedulePlan[] {
  return Object.entries(schedules).map(([name, timing]) => {
    const problem = timingProblem(timing);
    if (problem) throw compilation.errorAt(['schedules', name], problem);
    return { name, ...timing };
  });
}
