import * as z from 'zod';
import { MAX_CURSOR_LENGTH } from '../../engine/serve/cursor.js';
import { FieldSchema, PageNumberSchema, RepeatedSchema, RowsSchema } from '../common/schemas.js';

export const FilterQuerySchema = z.object({
  filter: RepeatedSchema.optional().describe(
    'column:operator:value, with eq, ne, lt, lte, gt, gte or contains; or column:blank, column:filled',
  ),
});
export type FilterQuery = z.infer<typeof FilterQuerySchema>;

export const SelectionQuerySchema = FilterQuerySchema.extend({
  sort: z.string().min(1).optional().describe('A column, with a leading - for largest first'),
});
export type SelectionQuery = z.infer<typeof SelectionQuerySchema>;

export const PageQuerySchema = SelectionQuerySchema.extend({
  page: PageNumberSchema,
  limit: z.coerce.number().int().min(1).max(10_000).default(100),
  cursor: z.string().max(MAX_CURSOR_LENGTH).optional().describe('From the page before. With it, page is only echoed'),
});
export type PageQuery = z.infer<typeof PageQuerySchema>;

export const PageSchema = z
  .object({
    rows: RowsSchema,
    total: z.int().describe('The rows that pass the filters'),
    page: z.int(),
    limit: z.int(),
    next: z.string().nullable().describe('The address of the next page, or null on the last'),
    cursor: z.string().nullable().describe('The cursor in that address'),
  })
  .meta({ id: 'Page' });

export const TableSchema = z
  .object({
    name: z.string(),
    kind: z.enum(['source', 'silver', 'derived', 'scores']),
    description: z.string().optional(),
    inputs: z.array(z.string()).describe('The sources and tables that it reads'),
    key: z.array(z.string()),
    fields: z.array(FieldSchema),
    columns: z
      .array(z.object({ name: z.string(), type: z.string(), description: z.string().optional() }))
      .describe("As now defined, with DuckDB's types"),
    isView: z.boolean(),
    publish: z.boolean(),
    publishedRows: z.int().nullable().describe('Null unless Postgres has the table'),
  })
  .meta({ id: 'Table' });
export type TableView = z.infer<typeof TableSchema>;

export const LineageQuerySchema = z.object({ column: z.string().describe('As table.column') });
export type LineageQuery = z.infer<typeof LineageQuerySchema>;

export const LineageSchema = z
  .object({
    column: z.string(),
    upstream: z
      .array(z.string())
      .describe('The columns that its values are made from, at any distance. table.* is the rows that a count counts'),
    downstream: z.array(z.string()).describe('The columns that are made from it, and panels as panel:name'),
    decidesRowsOf: z
      .array(z.string())
      .describe('The tables and panels in which it, or a column made from it, filters, joins or groups rows'),
    edges: z.array(z.object({ from: z.string(), to: z.string() })),
  })
  .meta({ id: 'Lineage' });

export const ProfileSchema = z
  .object({
    rows: z.int(),
    columns: z.array(
      z.object({
        name: z.string(),
        type: z.string(),
        nulls: z.int(),
        distinct: z.int(),
        min: z.unknown(),
        max: z.unknown(),
        commonest: z.array(z.object({ value: z.unknown(), count: z.int() })),
      }),
    ),
  })
  .meta({ id: 'Profile' });
