import { z } from 'zod';
import { dashboardOptions } from '../dashboard/compile.js';
import { automationOptions } from './automation.js';
import { byName, checkOptions, options } from './options.js';
import { DEFAULT_MISSING_WORDS } from './source.js';
import type { UserFile } from './user-file.js';

/** Lets a bare word stand for an object with that word under `option`. */
const shorthand = (option: string) => (value: unknown) => (typeof value === 'string' ? { [option]: value } : value);

const text = z.string().min(1);
const columnNames = z.array(text).min(1);
const testShare = z.number().gt(0).lt(1).default(0.2);

const column = options({
  type: z.enum(['text', 'integer', 'number', 'boolean', 'date', 'timestamp']),
  required: z.boolean().default(false),
  aliases: z.array(text).default([]),
  range: z.tuple([z.number(), z.number()]).optional(),
  padTo: z.int().positive().optional(),
  missing: z.array(z.string()).default([...DEFAULT_MISSING_WORDS]),
  offset: z.enum(['drop', 'utc']).default('drop'),
})
  .refine(({ range, type }) => !range || type === 'integer' || type === 'number', 'range is for numbers only')
  .refine(({ range }) => !range || range[0] <= range[1], 'range must be [least, greatest]')
  .refine(({ padTo, type }) => !padTo || type === 'text', 'padTo is for text only');

const source = options({
  description: text.optional(),
  columns: byName(z.preprocess(shorthand('type'), column)),
  key: columnNames,
  header: z.enum(['required', 'optional']).default('required'),
  dateOrder: z.enum(['day-first', 'month-first']).optional(),
  maxRejectedShare: z.number().min(0).max(1).default(0.25),
  checks: byName(
    options({
      expect: text,
      message: text.optional(),
      otherwise: z.literal('quarantine', 'a check that warns or fails belongs on a table').optional(),
    }),
  ).default({}),
  files: z.array(text).default([]),
  sample: options({ file: text, rows: z.int().positive().default(20_000) }).optional(),
});

const tableCheck = options({
  expect: text.optional(),
  query: text.optional(),
  message: text.optional(),
  otherwise: z
    .enum(['warn', 'fail'], 'must be warn or fail; a check that quarantines belongs on a source')
    .default('fail'),
}).refine((check) => !check.expect !== !check.query, 'give either expect or query');

const days = z.int().min(0).max(3660).optional();
const dayWindow = options({ column: text, daysBefore: days, daysAfter: days });

const table = options({
  description: text.optional(),
  file: text.optional(),
  key: columnNames.optional(),
  incremental: z
    .union(
      [options({ by: columnNames, window: dayWindow.optional() }), options({ sumsOver: text, count: text })],
      'give { by } or { sumsOver, count }',
    )
    .optional(),
  publish: z.boolean().default(false),
  checks: byName(tableCheck).default({}),
});

const feature = options({
  kind: z.enum(['number', 'category']),
  sql: text.optional(),
  fill: z.enum(['mean', 'median', 'zero']).optional(),
}).refine(({ kind, fill }) => !fill || kind === 'number', 'fill is for numbers only');

const model = options({
  description: text.optional(),
  from: text,
  label: text,
  task: z.enum(['classification', 'regression']).default('classification'),
  features: byName(z.preprocess(shorthand('kind'), feature)).refine(
    (features) => Object.keys(features).length > 0,
    'give at least one feature',
  ),
  learner: z.enum(['forest', 'boosting', 'ml-random-forest']).default('forest'),
  trees: z.int().min(1).max(2000).optional(),
  depth: z.int().min(1).max(30).optional(),
  minLeafRows: z.int().positive().optional(),
  learningRate: z.number().gt(0).max(1).default(0.1),
  classWeights: z
    .union(
      [z.enum(['none', 'sqrt', 'balanced']), z.number().min(0).max(1)],
      'give none, sqrt, balanced or a power from 0 to 1',
    )
    .default('none'),
  seed: z.int().default(1),
  split: z
    .discriminatedUnion('by', [
      options({ by: z.literal('key'), testShare }),
      options({ by: z.literal('time'), column: text, gapDays: z.int().min(0).default(0), testShare }),
    ])
    .prefault({ by: 'key' }),
  baseline: options({ name: text, sql: text }).optional(),
  probabilities: byName(z.array(z.union([z.string(), z.number(), z.boolean()])).min(1)).default({}),
});

const pipeline = options({
  name: text.optional(),
  description: text.optional(),
  sources: byName(source),
  tables: byName(table),
  models: byName(model).default({}),
  dashboard: dashboardOptions,
  ...automationOptions,
});

/** A definition that has been validated, with its defaults filled in. */
export type CheckedPipeline = z.output<typeof pipeline>;
export type CheckedSource = z.output<typeof source>;
export type CheckedTable = z.output<typeof table>;
export type CheckedModel = z.output<typeof model>;

export function checkDefinition(definition: unknown, file: UserFile): CheckedPipeline {
  return checkOptions(pipeline, definition, file);
}
