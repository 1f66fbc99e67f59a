import * as z from 'zod';
import type { Compilation } from '../compilation.js';
import { options } from '../options.js';
import { timingProblem } from './cron.js';
import type { Timing } from './timing.js';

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
