import type { Label } from '../model.js';

/** How a column is shown, wherever a panel, a filter or a form has it. */
export interface ColumnDisplay {
  /** @default the column's name, with spaces for `_` */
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
  /** @default the label of its column */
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
  /** @default the label of its column */
  label?: string;
  /** The published table whose first and last day are offered. */
  from: string;
  /** A date or timestamp column. It narrows every table that has it. @default the filter's name */
  column?: string;
}

export type FilterDefinition = ChoiceFilter | DatesFilter;

export interface PanelBase {
  title: string;
  /** A sentence under the title. @default none */
  description?: string;
  /** Its share of a wide screen's row. @default 'full' for figures, tables and forms, otherwise 'half' */
  width?: 'third' | 'half' | 'two-thirds' | 'full';
  /** Filters that leave this panel as it is. @default none */
  ignores?: string[];
}

export interface QueryPanel extends PanelBase {
  /**
   * A SELECT on the pipeline's published tables, or a `.sql` file with one. It is checked by DuckDB and run by
   * Postgres, so keep to SQL that both take. Rows are drawn in its order, 20,000 at most.
   */
  query: string;
}

/** Headline figures: each column of the query's first row. */
export interface FigurePanel extends QueryPanel {
  kind: 'figure';
}

export interface BarPanel extends QueryPanel {
  kind: 'bar';
  /** The column that names each bar. */
  category: string;
  /** The column, or columns, that give its length. */
  value: string | string[];
  /** A column whose values each get a colour. @default none */
  series?: string;
  /** Suits long names. @default false */
  horizontal?: boolean;
  /** Puts a category's bars end to end. @default false */
  stacked?: boolean;
}

export interface LinePanel extends QueryPanel {
  kind: 'line';
  /** The column along the bottom. Dates are spaced by time. */
  x: string;
  /** The column, or columns, that give the height. */
  value: string | string[];
  /** A column whose values each get a line. @default none */
  series?: string;
}

export interface HeatMapPanel extends QueryPanel {
  kind: 'heat-map';
  /** The column along the bottom. */
  x: string;
  /** The column down the side. */
  y: string;
  /** The column that colours each cell. */
  value: string;
}

export type MapName = 'us-states' | 'us-counties' | 'world';

export interface PointMapPanel extends QueryPanel {
  kind: 'point-map';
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

export interface Regions {
  map: MapName;
  /** The column that names each region: a state's name, postal or FIPS code, a county's FIPS code, or a country's ISO code or name. */
  region: string;
  /** The column that colours it. */
  value: string;
}

export interface ChoroplethPanel extends QueryPanel, Regions {
  kind: 'choropleth';
  /** A choice filter that a click on a region sets. @default none */
  sets?: string;
  /** Drawn instead while the filter that it `sets` has a value. @default none */
  drillDown?: Regions & { query: string };
}

/** Give `query` or `from`. */
export interface TablePanel extends PanelBase {
  kind: 'table';
  /** A short list, as for any other panel. */
  query?: string;
  /** A published table, shown whole: paged, sortable and with a CSV download. */
  from?: string;
}

export interface WhatIfInput {
  /** @default blank, which the model takes as missing */
  default?: Label;
  /** The values to offer, or a published table that has them in a column of this name. @default any value */
  choices?: Label[] | string;
}

/** A form whose values the live version of a model scores. */
export interface WhatIfPanel extends PanelBase {
  kind: 'what-if';
  model: string;
  /** By column of the model's table. The other columns count as missing. */
  inputs: Record<string, WhatIfInput>;
}

export type PanelDefinition =
  FigurePanel | BarPanel | LinePanel | HeatMapPanel | PointMapPanel | ChoroplethPanel | TablePanel | WhatIfPanel;

export interface DashboardDefinition {
  /** In the order in which they are shown. */
  panels: Record<string, PanelDefinition>;
  /** Shared by all panels, and kept in the page's address. @default none */
  filters?: Record<string, FilterDefinition>;
  /** By column name. @default none */
  columns?: Record<string, ColumnDisplay>;
}
