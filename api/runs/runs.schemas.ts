import * as z from 'zod';
import { NAME_PATTERN } from '../../engine/definition/options.js';
import { isCalendarDate } from '../../engine/platform/support/dates.js';
import { MomentSchema as moment } from '../common/schemas.js';

const status = z.enum(['queued', 'running', 'completed', 'failed', 'cancelled']);

export const RunSchema = z
  .object({
    id: z.string(),
    pipeline: z.string(),
    status,
    trigger: z.string(),
    startedBy: z
      .array(z.object({ pipeline: z.string(), runId: z.string().nullable() }))
      .describe("In a chain: the publications that it follows. A stream's has no run"),
    started: z
      .array(z.object({ id: z.string(), pipeline: z.string(), status }))
      .optional()
      .describe('The runs that followed it in a chain. Lists of runs leave it out'),
    repeats: z.string().nullable().describe('For a retry: the original run'),
    date: z.string().describe('The logical date'),
    inputs: z
      .array(z.string())
      .describe('The names of its first 20 files, and of the sources that other connectors fetch'),
    inputCount: z.int(),
    rows: z.object({ read: z.int(), accepted: z.int(), quarantined: z.int() }),
    changes: z
      .object({ inserted: z.int(), updated: z.int(), unchanged: z.int(), deleted: z.int() })
      .describe("What became of the sources' rows"),
    replacedRows: z.int().describe('Accepted rows that lost to a later row with their key'),
    seconds: z.number(),
    steps: z.array(
      z.object({
        name: z.string(),
        kind: z.string(),
        target: z.string().optional(),
        after: z.array(z.string()),
        status: z.enum(['pending', 'running', 'completed', 'failed', 'cancelled', 'skipped']),
        attempts: z.int(),
        seconds: z.number(),
        rows: z.int().nullable(),
        detail: z.string().nullable(),
        startedAt: moment.nullable(),
        finishedAt: moment.nullable(),
      }),
    ),
    warnings: z.array(z.string()),
    error: z.string().optional(),
    waiting: z.string().optional().describe('What the run is waiting for, as a sentence. Lists of runs leave it out'),
    snapshot: z.int().nullable(),
    createdAt: moment,
    startedAt: moment.nullable(),
    finishedAt: moment.nullable(),
    temporalUrl: z.string().nullable(),
  })
  .meta({ id: 'Run' });
export type RunView = z.infer<typeof RunSchema>;

const OptionsSchema = z.strictObject({
  retrain: z.enum(['auto', 'always', 'never']).optional(),
  again: z.boolean().optional().describe('Take files even if their content was loaded before'),
  rebuild: z
    .union([z.boolean(), z.string()])
    .optional()
    .describe('Compute this table, or with true every table, from nothing'),
  allowDeletes: z.boolean().optional().describe("Accept a snapshot that deletes over half of its source's rows"),
  read: z
    .strictObject({
      source: z.string(),
      dateOrder: z.enum(['day-first', 'month-first']),
      decimalMark: z.enum(['.', ',']),
      encoding: z.string(),
      separator: z.string(),
      sheet: z.string(),
      maxRejectedShare: z.number().min(0).max(1),
    })
    .partial()
    .optional(),
});
export const RetrySchema = OptionsSchema.meta({ id: 'RunOptions' }).default({});
export type Retry = z.infer<typeof RetrySchema>;

const uploads = z.array(z.uuid()).describe('The ids of staged files. The run takes them all, or is not started');

export const ReplaceSchema = OptionsSchema.extend({ uploads: uploads.min(1) });
export type Replace = z.infer<typeof ReplaceSchema>;

export const StartRunSchema = OptionsSchema.extend({
  date: z.string().refine(isCalendarDate, 'give a date such as 2024-01-31').optional(),
  uploads: uploads.optional(),
  uploadsOnly: z.boolean().optional().describe('Read neither the inbox nor the configured sources'),
}).default({});
export type StartRun = z.infer<typeof StartRunSchema>;

export const RunsQuerySchema = z.object({
  pipeline: z.string().regex(NAME_PATTERN).optional(),
  limit: z.coerce.number().int().min(1).max(500).default(50),
});
export type RunsQuery = z.infer<typeof RunsQuerySchema>;

export const LogLineSchema = z.object({ at: moment, step: z.string(), message: z.string() }).meta({ id: 'LogLine' });
