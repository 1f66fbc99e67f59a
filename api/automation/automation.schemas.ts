import * as z from 'zod';
import { ALERT_KINDS, DELIVERIES } from '../../engine/runs/alerts/alerts.js';
import { scheduleOptions } from '../../engine/definition/automation/schedules.js';
import { NAME_PATTERN } from '../../engine/definition/options.js';
import { DESTINATION_STATUSES } from '../../engine/runs/destinations/destination.js';
import { BACKFILL_STATUSES } from '../../engine/runs/schedules/backfills.js';
import { STREAM_STATUSES } from '../../engine/runs/streams/status.js';
import { RunSchema } from '../runs/runs.schemas.js';

const moment = z.string().meta({ format: 'date-time' });

export const SchedulesQuerySchema = z.object({ pipeline: z.string().regex(NAME_PATTERN).optional() });
export type SchedulesQuery = z.infer<typeof SchedulesQuerySchema>;

export const ScheduleSchema = z
  .object({
    pipeline: z.string(),
    name: z.string(),
    cron: z.string(),
    timeZone: z.string(),
    dateOffsetDays: z.int(),
    catchUpHours: z.number(),
    isDeclared: z.boolean().describe("It comes from the pipeline's definition"),
    isPaused: z.boolean(),
    nextRunAt: moment.nullable(),
    nextRuns: z.array(moment).describe('The next three times. None while it is paused'),
  })
  .meta({ id: 'Schedule' });

export const NewScheduleSchema = scheduleOptions.extend({ name: z.string() });
export type NewSchedule = z.infer<typeof NewScheduleSchema>;

export const DateRangeSchema = z.strictObject({
  from: z.string().describe('The first logical date, as 2024-01-31'),
  to: z.string().describe('The last logical date, included'),
});
export type DateRange = z.infer<typeof DateRangeSchema>;

export const BackfillSchema = z
  .object({
    id: z.string().describe('Its workflow'),
    pipeline: z.string(),
    schedule: z.string(),
    dates: z.array(z.string()),
    status: z.enum(BACKFILL_STATUSES),
    createdAt: moment,
    runs: z
      .array(RunSchema.pick({ date: true, id: true, status: true }))
      .describe('The newest run of each date that has one, which may be a retry'),
    done: z.int().describe('Dates whose run completed'),
    failed: z.int(),
    left: z.int().describe('The other dates, so also those whose run was cancelled'),
  })
  .meta({ id: 'Backfill' });

export const BackfillsSchema = z.object({
  refusal: z.string().nullable().describe('Why the pipeline cannot be backfilled. Null if it can'),
  backfills: z.array(BackfillSchema),
});
export type Backfills = z.infer<typeof BackfillsSchema>;

export const AlertsQuerySchema = SchedulesQuerySchema.extend({
  limit: z.coerce.number().int().min(1).max(500).default(50),
  before: z.coerce.number().int().min(1).optional().describe('Only alerts with a lower id'),
});
export type AlertsQuery = z.infer<typeof AlertsQuerySchema>;

export const AlertSchema = z
  .object({
    id: z.int(),
    pipeline: z.string(),
    kind: z.enum(ALERT_KINDS),
    name: z.string().describe('The declared alert, the run, the source, the topic, the model or the destination'),
    message: z.string(),
    rows: z.array(z.record(z.string(), z.unknown())),
    delivery: z.enum(DELIVERIES).describe('none: no webhook was set'),
    idempotencyKey: z.string(),
    attempts: z.int(),
    error: z.string().nullable(),
    raisedAt: moment,
    deliveredAt: moment.nullable(),
  })
  .meta({ id: 'Alert' });

export const StreamSchema = z
  .object({
    pipeline: z.string(),
    topic: z.string(),
    status: z.enum(STREAM_STATUSES),
    messages: z.int(),
    quarantined: z.int(),
    lost: z.int().describe('Offsets that the broker deleted before they were read'),
    lag: z.int().nullable(),
    rate: z.number().describe('Messages a second'),
    notice: z.string().nullable(),
    problem: z.string().nullable(),
    updatedAt: moment,
  })
  .meta({ id: 'Stream' });

export const ChainLinkSchema = z
  .object({
    upstream: z.string(),
    reader: z.string(),
    tables: z.array(z.string()).describe('The tables of upstream that reader reads'),
    runs: z.boolean().describe('A change to them starts a run of reader'),
  })
  .meta({ id: 'ChainLink' });

export const DestinationSchema = z
  .object({
    pipeline: z.string(),
    name: z.string(),
    from: z.string(),
    status: z.enum(DESTINATION_STATUSES),
    upserted: z.int().describe('Rows, over all confirmed batches'),
    deleted: z.int(),
    remaining: z.int().nullable().describe('Rows left of the delivery under way. Later publications may add more'),
    sentAt: moment.nullable(),
    failures: z.int().describe('In a row'),
    failingSince: moment.nullable(),
    error: z.string().nullable(),
    log: z.array(z.string()).describe('The last lines that its function printed'),
  })
  .meta({ id: 'Destination' });
