import * as z from 'zod';
import { byName, options } from '../options.js';

export const MAP_NAMES = ['us-states', 'us-counties', 'world'] as const;
export const WIDTHS = ['third', 'half', 'two-thirds', 'full'] as const;

const text = z.string().min(1);
const label = z.union([z.string(), z.number(), z.boolean()]);
const values = z.preprocess((value) => (typeof value === 'string' ? [value] : value), z.array(text).min(1));
const flag = z.boolean().default(false);
const map = z.enum(MAP_NAMES);

const base = {
  title: text,
  description: text.optional(),
  width: z.enum(WIDTHS).optional(),
  ignores: z.array(text).default([]),
};
const queried = { ...base, query: text };
const sampleSize = { count: text.optional(), minCount: z.int().min(0).optional() };
const uncertainty = {
  ...sampleSize,
  interval: z
    .union(
      [z.enum(['share', 'count']), options({ low: text, high: text, label: text.optional() })],
      "give 'share', 'count' or { low, high }, the columns with the ends of the interval",
    )
    .optional(),
  reference: options({ value: z.union([z.number(), text]), label: text }).optional(),
};
const regions = { map, region: text, value: text, ...sampleSize };

export const panelOptions = z.discriminatedUnion('kind', [
  options({ kind: z.literal('figure'), ...queried }),
  options({
    kind: z.literal('bar'),
    ...queried,
    category: text,
    value: values,
    series: text.optional(),
    horizontal: flag,
    stacked: flag,
    ...uncertainty,
  }),
  options({ kind: z.literal('line'), ...queried, x: text, value: values, series: text.optional(), ...uncertainty }),
  options({ kind: z.literal('heat-map'), ...queried, x: text, y: text, value: text }),
  options({
    kind: z.literal('point-map'),
    ...queried,
    map,
    latitude: text,
    longitude: text,
    value: text,
    size: text.optional(),
    ...sampleSize,
  }),
  options({
    kind: z.literal('choropleth'),
    ...queried,
    ...regions,
    sets: text.optional(),
    drillDown: options({ query: text, ...regions }).optional(),
  }),
  options({ kind: z.literal('table'), ...base, query: text.optional(), from: text.optional() }),
  options({
    kind: z.literal('what-if'),
    ...base,
    model: text,
    inputs: z
      .record(text, options({ default: label.optional(), choices: z.union([z.array(label), text]).optional() }))
      .default({}),
  }),
  options({ kind: z.literal('confusion-matrix'), ...base, model: text }),
]);

export const filterOptions = z.discriminatedUnion('kind', [
  options({
    kind: z.literal('choice'),
    label: text.optional(),
    from: text,
    column: text.optional(),
    multiple: flag,
    default: z.array(label).default([]),
  }),
  options({ kind: z.literal('dates'), label: text.optional(), from: text, column: text.optional() }),
]);

const display = options({
  label: text.optional(),
  unit: text.optional(),
  format: z.enum(['number', 'percent', 'plain']).optional(),
  decimals: z.int().min(0).max(10).optional(),
  names: z.record(z.string(), text).optional(),
});

/** Panels and filters are checked one by one, so that a mistake in one spares the others. */
export const dashboardOptions = options({
  panels: byName(z.unknown()),
  filters: byName(z.unknown()).default({}),
  views: byName(text).default({}),
  columns: z.record(text, display).default({}),
}).prefault({ panels: {} });

export type CheckedDashboard = z.output<typeof dashboardOptions>;
export type CheckedPanel = z.output<typeof panelOptions>;
export type CheckedFilter = z.output<typeof filterOptions>;
