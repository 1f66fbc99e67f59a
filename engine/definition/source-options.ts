import { createRequire } from 'node:module';
import type * as Iconv from 'iconv-lite';
import * as z from 'zod';
import { connectorOptions } from './connectors/index.js';
import { byName, columnNames, NAME_RULE, nonEmpty, options, shorthand } from './options.js';
import { COLUMN_TYPES, EPOCHS, isDateType, isNumberType } from './source.js';

/** Few definitions name an encoding, so few commands need to load this. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

/** Unlike a table, a column may be named in any script. Postgres keeps 63 bytes of a name. */
const isColumnName = (name: string): boolean =>
  /^\p{L}[\p{L}\p{M}\p{Nd}_]{0,47}$/u.test(name) && name === name.toLowerCase() && Buffer.byteLength(name) <= 63;

const dateOrder = z.enum(['day-first', 'month-first']);

const onUnreadable = z.enum(['quarantine', 'null']);

const column = options({
  type: z.enum(COLUMN_TYPES),
  required: z.boolean().default(false),
  aliases: z.array(nonEmpty).default([]),
  range: z.tuple([z.number(), z.number()]).optional(),
  padTo: z.int().positive().optional(),
  missing: z.array(z.string()).optional(),
  onUnreadable: onUnreadable.optional(),
  offset: z.enum(['utc', 'assume-utc', 'drop']).optional(),
  epoch: z.enum(EPOCHS).optional(),
  twoDigitYearsFrom: z.int().min(1000).max(9900).optional(),
  unit: nonEmpty.optional(),
  scale: z.int().min(0).max(18).optional(),
  trim: z.boolean().optional(),
  flagOf: nonEmpty.optional(),
})
  .refine(({ range, type }) => !range || isNumberType(type), 'range is for numbers only')
  .refine(({ range }) => !range || range[0] <= range[1], 'range must be [least, greatest]')
  .refine(({ unit, type }) => !unit || isNumberType(type), 'unit is for numbers only')
  .refine(({ epoch, type }) => !epoch || isDateType(type), 'epoch is for dates and timestamps only')
  .refine(
    ({ twoDigitYearsFrom, type }) => !twoDigitYearsFrom || isDateType(type),
    'twoDigitYearsFrom is for dates and timestamps only',
  )
  .refine(({ padTo, type }) => !padTo || type === 'text', 'padTo is for text only')
  .refine(({ scale, type }) => scale === undefined || type === 'decimal', 'scale is for decimals only')
  .refine(({ trim, type }) => trim === undefined || type === 'text', 'trim is for text only')
  .refine(({ flagOf, type }) => !flagOf || type === 'text', 'flagOf is for text only');

export const columnOptions = z.record(z.string().refine(isColumnName), z.preprocess(shorthand('type'), column), {
  error: (issue) => (issue.code === 'invalid_key' ? `a name ${NAME_RULE}` : undefined),
});

export const descriptionOptions = z.record(z.string(), nonEmpty).optional();

export const readOptions = options({
  dateOrder: dateOrder.optional(),
  decimalMark: z.enum(['.', ',']).optional(),
  encoding: nonEmpty
    .refine((name) => iconv().encodingExists(name), 'there is no such encoding. Try one such as windows-1250')
    .optional(),
  separator: z
    .string()
    .regex(/^(tab|\\t|(?![\da-z"\r\n])\p{ASCII})$/iu, 'must be one sign such as ";", or the word tab')
    .optional(),
  sheet: nonEmpty.optional(),
  flatten: z.boolean().optional(),
});

export const sourceOptions = options({
  ...connectorOptions,
  description: nonEmpty.optional(),
  columns: columnOptions,
  descriptions: descriptionOptions,
  key: z.array(nonEmpty).default([]),
  mode: z.enum(['upsert', 'snapshot', 'append']).optional(),
  replaceBy: columnNames.optional(),
  deleteWhen: nonEmpty.optional(),
  history: z.boolean().default(false),
  duplicates: z.enum(['last', 'quarantine', 'fail']).optional(),
  onMissingColumn: z.enum(['warn', 'hold']).default('hold'),
  onRevisedExport: z.enum(['warn', 'hold']).default('hold'),
  onUnreadable: onUnreadable.default('quarantine'),
  match: nonEmpty.optional(),
  read: readOptions.optional(),
  unpivot: options({ period: nonEmpty, value: nonEmpty }).optional(),
  totals: z.enum(['quarantine', 'keep']).optional(),
  header: z.enum(['required', 'optional']).default('required'),
  dateOrder: dateOrder.optional(),
  person: nonEmpty.optional(),
  renamedFrom: nonEmpty.optional(),
  maxRejectedShare: z.number().min(0).max(1).default(0.25),
  checks: byName(
    options({
      expect: nonEmpty,
      message: nonEmpty.optional(),
      otherwise: z.literal('quarantine', 'a check that warns or fails belongs on a table').optional(),
    }),
  ).default({}),
  optional: z.boolean().optional(),
  files: z.array(nonEmpty).default([]),
  sample: options({ file: nonEmpty, rows: z.int().positive().default(20_000) }).optional(),
});

export type CheckedSource = z.output<typeof sourceOptions>;
