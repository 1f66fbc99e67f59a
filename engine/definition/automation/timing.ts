/**
 * Runs the pipeline at set times, on its inbox and its sources' configured `files`.
 *
 * @example
 * // At 02:30 Paris time, with yesterday as the logical date.
 * schedules: { nightly: { cron: '30 2 * * *', timeZone: 'Europe/Paris', dateOffsetDays: -1 } }
 */
export interface ScheduleDefinition {
  /** Five fields, as in `30 6 * * 1-5`, or a word such as `@daily`. A sixth field in front gives seconds. */
  cron: string;
  /**
   * The IANA time zone, such as `Europe/Paris`, of both `cron` and the logical date.
   * @default 'UTC'
   */
  timeZone?: string;
  /**
   * Days added to the date on which it fires, to give the logical date: -1 loads yesterday's file. From -366 to 366.
   * @default 0
   */
  dateOffsetDays?: number;
  /**
   * How many hours late a run may still start, if it was missed while Temporal was down. 8,760 at most.
   * @default 24
   */
  catchUpHours?: number;
}

export type Timing = Required<ScheduleDefinition>;
