import type { Label } from '../model.js';

/** How a column is shown, wherever a panel, a filter or a form has it. */
export interface ColumnDisplay {
  /** Its name on axes and in headers. @default the column's name, with spaces for `_` */
  label?: string;
  /** Follows the label on axes and in headers, such as `km`. @default none */
  unit?: string;
  /**
   * `percent` shows a share of 0 to 1 as a percentage. `plain` leaves a year or a code as it is.
   * @default 'number'
   */
  format?: 'number' | 'percent' | 'plain';
  /** Digits after the decimal point. @default as many as the number's size calls for */
  decimals?: number;
  /** Words to show for codes, such as `{ 0: 'Low', 1: 'High' }`. @default none */
  names?: Record<string, string>;
}

/** Keeps the rows that have one of the chosen values. */
export interface ChoiceFilter {
  kind: 'choice';
  /** Its name on the page. @default the label of its column */
  label?: string;
  /** The published table whose values are offered, 1,000 at most. */
  from: string;
  /** It narrows every table that has this column. @default the filter's name */
  column?: string;
  /** Lets several values be chosen. @default false */
  multiple?: boolean;
  /** Chosen until the reader chooses. Values that the table lacks are left out. @default all rows */
  default?: Label[];
}

/** Keeps the rows from one day to another, both included. */
export interface DatesFilter {
  kind: 'dates';
  /** Its name on the page. @default the label of its column */
  label?: string;
  /** The published table whose first and last day are offered. */
  from: string;
  /** A date or timestamp column. It narrows every table that has it. @default the filter's name */
  column?: string;
}

export type FilterDefinition = ChoiceFilter | DatesFilter;

/** The options of every panel. */
export interface PanelBase {
  /** The panel's heading. */
  title: string;
  /** A sentence under the title. @default none */
  description?: string;
  /** Its share of a wide screen's row. @default 'full' for figures, tables and forms, otherwise 'half' */
  width?: 'third' | 'half' | 'two-thirds' | 'full';
  /** Filters that leave this panel as it is. @default none */
  ignores?: string[];
}

/** A panel that draws the rows of a query. */
export interface QueryPanel extends PanelBase {
  /**
   * A SELECT on the pipeline's published tables and the dashboard's `views`, or a `.sql` file with one. It is checked by DuckDB and run by
   * Postgres, so keep to SQL that both take. Rows are drawn in its order, 20,000 at most.
   */
  query: string;
}

/** Tells the reader how many rows each value rests on. */
export interface SampleSize {
  /** The column with the number of rows behind each value. @default none */
  count?: string;
  /** A value with a lower `count` is set apart: hollow on bars and lines, grey on maps. @default 30 */
  minCount?: number;
}

/**
 * Tells the reader how far a bar or a point on a line can be trusted, and what to compare it with.
 * @example
 * { value: 'return_share', count: 'orders', interval: 'share', reference: { value: 0.05, label: 'Target' } }
 */
export interface Uncertainty extends SampleSize {
  /**
   * An interval around each value. `share` computes a 95% interval for a value of 0 to 1 that is a share of `count`
   * rows, and `count` one for a value that counts independent events. Otherwise name the columns with its ends; the
   * `label` says what they are, and is "95% interval" by default. It needs a single `value` that is not stacked.
   * @default none
   */
  interval?: 'share' | 'count' | { low: string; high: string; label?: string };
  /** A dashed line across the chart, at a number or at a column's value in the first row. @default none */
  reference?: { value: number | string; label: string };
}

/** Headline figures: each column of the query's first row. */
export interface FigurePanel extends QueryPanel {
  kind: 'figure';
}

/**
 * A bar for each row.
 * @example
 * { kind: 'bar', title: 'Revenue by town', query: 'select town, revenue from dm_towns order by 2 desc',
 *   category: 'town', value: 'revenue' }
 */
export interface BarPanel extends QueryPanel, Uncertainty {
  kind: 'bar';
  /** The column that names each bar. */
  category: string;
  /** The column, or columns, that give its length. */
  value: string | string[];
  /** A column whose values each get a colour. @default none */
  series?: string;
  /** Suits long names and rankings. Values under `minCount` then come last. @default false */
  horizontal?: boolean;
  /** Puts a category's bars end to end. @default false */
  stacked?: boolean;
}

/**
 * A line through the rows.
 * @example
 * { kind: 'line', title: 'Revenue', query: 'select day, revenue from dm_days order by day', x: 'day', value: 'revenue' }
 */
export interface LinePanel extends QueryPanel, Uncertainty {
  kind: 'line';
  /** The column along the bottom. Dates are spaced by time. */
  x: string;
  /** The column, or columns, that give the height. */
  value: string | string[];
  /** A column whose values each get a line. @default none */
  series?: string;
}

/** A grid with a coloured cell for each row. */
export interface HeatMapPanel extends QueryPanel {
  kind: 'heat-map';
  /** The column along the bottom. */
  x: string;
  /** The column down the side. */
  y: string;
  /** The column that colours each cell. */
  value: string;
}

/** The maps that come with Headrace. */
export type MapName = 'us-states' | 'us-counties' | 'world';

/** A point on a map for each row. */
export interface PointMapPanel extends QueryPanel, SampleSize {
  kind: 'point-map';
  /** The map under the points. */
  map: MapName;
  /** A column, in degrees north. */
  latitude: string;
  /** A column, in degrees east. */
  longitude: string;
  /** The column that colours each point. */
  value: string;
  /** The column that gives each point's area. @default all points alike */
  size?: string;
}

/** How rows colour the regions of a map. */
export interface Regions extends SampleSize {
  /** The map whose regions are coloured. */
  map: MapName;
  /** The column that names each region: a state's name, postal or FIPS code, a county's FIPS code, or a country's ISO code or name. */
  region: string;
  /** The column that colours it. */
  value: string;
}

/** A map with a coloured region for each row. */
export interface ChoroplethPanel extends QueryPanel, Regions {
  kind: 'choropleth';
  /** A choice filter that a click on a region sets. @default none */
  sets?: string;
  /** Drawn instead while the filter that it `sets` has a value. @default none */
  drillDown?: Regions & { query: string };
}

/** Rows as a table. Give `query` or `from`. */
export interface TablePanel extends PanelBase {
  kind: 'table';
  /** A short list, as for any other panel. */
  query?: string;
  /** A published table, shown whole: paged, sortable and with a CSV download. */
  from?: string;
}

/** One field of a what-if form. */
export interface WhatIfInput {
  /** The value that the form starts with. @default empty, which the model takes as missing */
  default?: Label;
  /** The values to offer, or a published table that has them in a column of this name. @default any value */
  choices?: Label[] | string;
}

/** A form whose values the live version of a model scores. */
export interface WhatIfPanel extends PanelBase {
  kind: 'what-if';
  /** One of the pipeline's models. */
  model: string;
  /**
   * The form has a field for every column that the model's features read. Those named here come first.
   * @default none
   */
  inputs?: Record<string, WhatIfInput>;
}

/** Actual against predicted classes, on the rows that the live version of a model was not trained on. */
export interface ConfusionMatrixPanel extends PanelBase {
  kind: 'confusion-matrix';
  /** One of the pipeline's models that predicts classes. */
  model: string;
}

export type PanelDefinition =
  | FigurePanel
  | BarPanel
  | LinePanel
  | HeatMapPanel
  | PointMapPanel
  | ChoroplethPanel
  | TablePanel
  | WhatIfPanel
  | ConfusionMatrixPanel;

/**
 * The pipeline's page of charts.
 * @example
 * dashboard: {
 *   filters: { region: { kind: 'choice', from: 'dm_sales' } },
 *   columns: { revenue: { unit: 'EUR', decimals: 0 } },
 *   panels: { total: { kind: 'figure', title: 'Sales', query: 'select sum(revenue) as revenue from dm_sales' } },
 * }
 */
export interface DashboardDefinition {
  /** In the order in which they are shown. */
  panels: Record<string, PanelDefinition>;
  /** Shared by all panels, and kept in the page's address. @default none */
  filters?: Record<string, FilterDefinition>;
  /**
   * Queries that panels read like tables, by name: each a SELECT on published tables, or a `.sql` file with one.
   * A view runs after the filters, so its shares and ranks follow the reader's choices. One that looks back along a
   * filtered column, as a running total does, runs before that filter.
   * @default none
   */
  views?: Record<string, string>;
  /** How columns are shown, by column name. @default none */
  columns?: Record<string, ColumnDisplay>;
}
