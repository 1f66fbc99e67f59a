import * as z from 'zod';

export const MomentSchema = z.string().meta({ format: 'date-time' });
export const LabelSchema = z.union([z.string(), z.number(), z.boolean()]);
export const RowsSchema = z.array(z.record(z.string(), z.unknown()));
export const PageNumberSchema = z.coerce.number().int().min(1).max(1e9).default(1);
export const PagingSchema = z.object({
  page: PageNumberSchema,
  limit: z.coerce.number().int().min(1).max(1000).default(100),
});
export type Paging = z.infer<typeof PagingSchema>;

export const CSV_RESPONSE = { content: { 'text/csv': { schema: { type: 'string' } } } } as const;

/** A query parameter that may be given several times. */
export const RepeatedSchema = z.preprocess(
  (value) => (typeof value === 'string' ? [value] : value),
  z.array(z.string()).max(100),
);

export const FieldSchema = z
  .object({
    name: z.string(),
    type: z.enum(['number', 'text', 'boolean', 'date', 'timestamp']),
    label: z.string(),
    unit: z.string().optional(),
    format: z.enum(['number', 'percent', 'plain']).optional(),
    decimals: z.int().optional(),
    names: z.record(z.string(), z.string()).optional(),
  })
  .meta({ id: 'Field' });
