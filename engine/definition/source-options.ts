import { z } from 'zod';
import { byName, columnNames, nonEmpty, options, shorthand } from './options.js';
import { DEFAULT_MISSING_WORDS } from './source.js';

const column = options({
  type: z.enum(['text', 'integer', 'number', 'boolean', 'date', 'timestamp']),
  required: z.boolean().default(false),
  aliases: z.array(nonEmpty).default([]),
  range: z.tuple([z.number(), z.number()]).optional(),
  padTo: z.int().positive().optional(),
  missing: z.array(z.string()).default([...DEFAULT_MISSING_WORDS]),
  offset: z.enum(['drop', 'utc']).default('drop'),
})
  .refine(({ range, type }) => !range || type === 'integer' || type === 'number', 'range is for numbers only')
  .refine(({ range }) => !range || range[0] <= range[1], 'range must be [least, greatest]')
  .refine(({ padTo, type }) => !padTo || type === 'text', 'padTo is for text only');

export const sourceOptions = options({
  description: nonEmpty.optional(),
  columns: byName(z.preprocess(shorthand('type'), column)),
  key: z.array(nonEmpty).default([]),
  mode: z.enum(['upsert', 'snapshot', 'append']).optional(),
  replaceBy: columnNames.optional(),
  deleteWhen: nonEmpty.optional(),
  history: z.boolean().default(false),
  duplicates: z.enum(['last', 'quarantine', 'fail']).default('last'),
  onMissingColumn: z.enum(['warn', 'hold']).default('warn'),
  header: z.enum(['required', 'optional']).default('required'),
  dateOrder: z.enum(['day-first', 'month-first']).optional(),
  maxRejectedShare: z.number().min(0).max(1).default(0.25),
  checks: byName(
    options({
      expect: nonEmpty,
      message: nonEmpty.optional(),
      otherwise: z.literal('quarantine', 'a check that warns or fails belongs on a table').optional(),
    }),
  ).default({}),
  files: z.array(nonEmpty).default([]),
  sample: options({ file: nonEmpty, rows: z.int().positive().default(20_000) }).optional(),
});

export type CheckedSource = z.output<typeof sourceOptions>;
