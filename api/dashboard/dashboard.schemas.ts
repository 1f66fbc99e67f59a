import * as z from 'zod';
import { MAP_NAMES, WIDTHS } from '../../engine/definition/dashboard/options.js';
import { FieldSchema, LabelSchema, RepeatedSchema, RowsSchema } from '../common/schemas.js';

const column = z.string();
const texts = z.array(z.string());
export const MapNameSchema = z.enum(MAP_NAMES);

const FilterSchema = z
  .object({
    name: z.string(),
    kind: z.enum(['choice', 'dates']),
    field: FieldSchema,
    multiple: z.boolean(),
    default: texts,
    choices: texts.describe('For dates, the first and the last day'),
  })
  .meta({ id: 'Filter' });

const PanelSchema = z
  .object({
    name: z.string(),
    kind: z.enum([
      'figure',
      'bar',
      'line',
      'heat-map',
      'point-map',
      'choropleth',
      'table',
      'what-if',
      'confusion-matrix',
    ]),
    title: z.string(),
    description: z.string().optional(),
    width: z.enum(WIDTHS),
    filters: texts.describe('The filters that narrow it'),
    form: z
      .object({
        model: z.string(),
        label: FieldSchema,
        inputs: z.array(z.object({ field: FieldSchema, default: LabelSchema.optional(), choices: texts.optional() })),
      })
      .optional(),
  })
  .meta({ id: 'Panel' });

export const DashboardSchema = z
  .object({
    filters: z.array(FilterSchema),
    panels: z.array(PanelSchema),
    problems: texts.describe('The errors of the parts that are left out'),
  })
  .meta({ id: 'Dashboard' });
export type DashboardView = z.infer<typeof DashboardSchema>;

const sampleSize = {
  count: column.optional().describe('The number of rows behind each value'),
  minCount: z.int().optional().describe('A value with a lower count is set apart'),
};
const uncertainty = {
  ...sampleSize,
  interval: z.object({ low: column, high: column, label: z.string() }).optional(),
  reference: z
    .object({ value: z.union([z.number(), column]), label: z.string() })
    .optional()
    .describe("A line at a number, or at a column's value in the first row"),
};

const DrawingSchema = z
  .discriminatedUnion('kind', [
    z.object({ kind: z.literal('figure') }),
    z.object({ kind: z.literal('table') }),
    z.object({
      kind: z.literal('bar'),
      category: column,
      value: texts,
      series: column.optional(),
      horizontal: z.boolean(),
      stacked: z.boolean(),
      ...uncertainty,
    }),
    z.object({ kind: z.literal('line'), x: column, value: texts, series: column.optional(), ...uncertainty }),
    z.object({ kind: z.literal('heat-map'), x: column, y: column, value: column }),
    z.object({
      kind: z.literal('point-map'),
      map: MapNameSchema,
      latitude: column,
      longitude: column,
      value: column,
      size: column.optional(),
      ...sampleSize,
    }),
    z.object({
      kind: z.literal('choropleth'),
      map: MapNameSchema,
      region: column,
      value: column,
      sets: z.string().optional(),
      ...sampleSize,
    }),
  ])
  .meta({ id: 'Drawing' });

export const PanelDataSchema = z
  .object({
    drawing: DrawingSchema,
    fields: z.array(FieldSchema),
    rows: RowsSchema,
    isCut: z.boolean().describe('The query had more rows than a panel takes'),
    table: z
      .object({ name: z.string(), filter: texts })
      .optional()
      .describe('Instead of rows: the published table to page through, and the filters to ask it with'),
    unapplied: z
      .array(z.object({ filter: z.string(), tables: texts.optional() }))
      .optional()
      .describe('The filters that have a value and do not apply to the panel, or not to these of its tables'),
    focus: texts.optional().describe('For a map: the codes of the states or countries that the filters name'),
  })
  .meta({ id: 'PanelData' });

export const PanelQuerySchema = z.object({
  filter: RepeatedSchema.optional().describe(
    "name:value for one of the dashboard's filters, such as state:Ohio or date:2024-01-01..2024-01-31. name: clears its default",
  ),
});
export type PanelQuery = z.infer<typeof PanelQuerySchema>;

export const ShapeSchema = z
  .object({
    id: z.string(),
    name: z.string(),
    aliases: texts,
    polygons: z.array(z.array(z.array(z.array(z.number())))).describe('The coordinates of a GeoJSON MultiPolygon'),
  })
  .meta({ id: 'Shape' });
