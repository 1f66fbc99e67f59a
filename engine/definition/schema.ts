import { z } from 'zod';
import { automationOptions } from './automation/automation.js';
import { computeOptions } from './compute.js';
import { dashboardOptions } from './dashboard/compile.js';
import { modelOptions } from './model-options.js';
import { byName, checkOptions, columnNames, nonEmpty, options } from './options.js';
import { columnOptions, readOptions, sourceOptions } from './source-options.js';
import type { UserFile } from './user-file.js';

const tableCheck = options({
  expect: nonEmpty.optional(),
  query: nonEmpty.optional(),
  message: nonEmpty.optional(),
  otherwise: z
    .enum(['warn', 'fail'], 'must be warn or fail; a check that quarantines belongs on a source')
    .default('fail'),
}).refine((check) => !check.expect !== !check.query, 'give either expect or query');

const days = z.int().min(0).max(3660).optional();
const dayWindow = options({ column: nonEmpty, daysBefore: days, daysAfter: days });

const table = options({
  description: nonEmpty.optional(),
  file: nonEmpty.optional(),
  columns: columnOptions.optional(),
  read: readOptions.optional(),
  key: z.array(nonEmpty).optional(),
  incremental: z
    .union(
      [options({ by: columnNames, window: dayWindow.optional() }), options({ sumsOver: nonEmpty, count: nonEmpty })],
      'give { by } or { sumsOver, count }',
    )
    .optional(),
  compute: computeOptions.optional(),
  publish: z.boolean().default(false),
  checks: byName(tableCheck).default({}),
});

const pipeline = options({
  name: nonEmpty.optional(),
  description: nonEmpty.optional(),
  sources: byName(sourceOptions),
  tables: byName(table),
  models: byName(modelOptions).default({}),
  dashboard: dashboardOptions,
  ...automationOptions,
});

/** A definition that has been validated, with its defaults filled in. */
export type CheckedPipeline = z.output<typeof pipeline>;
export type CheckedTable = z.output<typeof table>;

export function checkDefinition(definition: unknown, file: UserFile): CheckedPipeline {
  return checkOptions(pipeline, definition, file);
}
