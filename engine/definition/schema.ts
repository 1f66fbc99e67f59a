import * as z from 'zod';
import { automationOptions } from './automation/automation.js';
import { tableCheckOptions } from './check.js';
import { computeOptions } from './compute.js';
import { modelOptions } from './model-options.js';
import { byName, checkOptions, columnNames, nonEmpty, options } from './options.js';
import { pythonOptions } from './python-table.js';
import { columnOptions, descriptionOptions, readOptions, sourceOptions } from './source-options.js';
import type { UserFile } from './user-file.js';

const days = z.int().min(0).max(3660).optional();
const dayWindow = options({ column: nonEmpty, daysBefore: days, daysAfter: days });

const REMOVE_INCREMENTAL =
  'Remove incremental and keep key: Headrace works out from the query how to refresh the table.';

const incremental = z
  .looseObject({})
  .refine(
    (given) => !('sumsOver' in given),
    `sumsOver is no longer an option. ${REMOVE_INCREMENTAL} If the query gives several rows for one key, add them up with GROUP BY.`,
  )
  .refine((given) => given.window || !given.by, `by is no longer an option without window. ${REMOVE_INCREMENTAL}`)
  .pipe(options({ by: columnNames, window: dayWindow }));

const table = options({
  description: nonEmpty.optional(),
  descriptions: descriptionOptions,
  file: nonEmpty.optional(),
  view: z.boolean().optional(),
  columns: columnOptions.optional(),
  read: readOptions.optional(),
  key: z.array(nonEmpty).optional(),
  incremental: incremental.optional(),
  compute: computeOptions.optional(),
  python: pythonOptions.optional(),
  publish: z.boolean().default(false),
  checks: byName(tableCheckOptions).default({}),
});

const scalar = z.union([z.string(), z.number(), z.boolean()]);

const pipeline = options({
  name: nonEmpty.optional(),
  description: nonEmpty.optional(),
  variables: z
    .record(
      z.string(),
      z.union([scalar, z.array(scalar).min(1)], 'must be text, a number, true or false, or a list of those'),
    )
    .optional(),
  sources: byName(sourceOptions),
  tables: byName(table),
  models: byName(modelOptions).default({}),
  // Checked later, so that a mistake in it stops no run.
  dashboard: z.unknown().optional(),
  ...automationOptions,
});

/** A definition that has been validated, with its defaults filled in. */
export type CheckedPipeline = z.output<typeof pipeline>;
export type CheckedTable = z.output<typeof table>;

export function checkDefinition(definition: unknown, file: UserFile): CheckedPipeline {
  return checkOptions(pipeline, definition, file);
}
