import type { Label } from '../model.js';
import type { Column } from '../table.js';
import type { ColumnDisplay, MapName, PanelBase, SampleSize, Uncertainty } from './definition.js';

/** A column with all that is needed to show it. */
export interface Field extends ColumnDisplay {
  name: string;
  type: 'number' | 'text' | 'boolean' | 'date' | 'timestamp';
  label: string;
}

/** As declared, but that an interval is always a pair of columns. */
interface DrawnUncertainty extends Omit<Uncertainty, 'interval'> {
  interval?: { low: string; high: string; label: string };
}

/** Which columns a chart draws, and how. */
export type Drawing =
  | { kind: 'figure' }
  | { kind: 'table' }
  | ({
      kind: 'bar';
      category: string;
      value: string[];
      series?: string;
      horizontal: boolean;
      stacked: boolean;
    } & DrawnUncertainty)
  | ({ kind: 'line'; x: string; value: string[]; series?: string } & DrawnUncertainty)
  | { kind: 'heat-map'; x: string; y: string; value: string }
  | ({
      kind: 'point-map';
      map: MapName;
      latitude: string;
      longitude: string;
      value: string;
      size?: string;
    } & SampleSize)
  | ({ kind: 'choropleth'; map: MapName; region: string; value: string; sets?: string } & SampleSize);

/** A filter that narrows a query's result: by one of its columns, or by those that hold the key of a table. */
export type LateFilter = { filter: string } & ({ column: string } | { table: string; key: Record<string, string> });

/** A query apart from the views that it reads, so that each can take the filters at its own place. */
export interface FilteredQuery {
  sql: string;
  reads: string[];
  views: (FilteredQuery & { name: string })[];
  late: LateFilter[];
}

/** A filter that leaves a panel as it is, or only these of its tables. */
export interface Unapplied {
  filter: string;
  tables?: string[];
}

export interface ViewPlan {
  drawing: Drawing;
  sql: string;
  /** The published tables that it reads. */
  reads: string[];
  /** Where some filter narrows a result, and not the tables. */
  parts?: FilteredQuery;
  /** Those of the panel's filters that do not reach all of this query. */
  unapplied?: Unapplied[];
  /** The query's columns. */
  fields: Field[];
  /** How to compute the columns of the drawing's interval, where the query does not have them. */
  intervalMethod?: 'share' | 'count';
}

interface InputPlan {
  field: Field;
  default?: Label;
  choices?: Label[] | string;
}

export interface PanelPlan {
  name: string;
  kind: Drawing['kind'] | 'what-if' | 'confusion-matrix';
  title: string;
  description?: string;
  width: NonNullable<PanelBase['width']>;
  /** The filters that narrow it. */
  filters: string[];
  view?: ViewPlan;
  drillDown?: ViewPlan;
  /** A published table that is shown whole. */
  table?: { name: string; fields: Field[] };
  /** `inputs` are the declared ones. `fields` are all columns of the model's table, and absent from earlier releases' plans. */
  form?: { model: string; label: Field; inputs: InputPlan[]; fields?: Field[] };
  confusion?: { model: string; label: Field };
}

export interface FilterPlan {
  name: string;
  kind: 'choice' | 'dates';
  from: string;
  field: Field;
  multiple: boolean;
  default: string[];
}

export interface DashboardPlan {
  filters: FilterPlan[];
  panels: PanelPlan[];
  /** The errors of the parts that are left out. */
  problems?: string[];
}

function typeOf(type: string): Field['type'] {
  if (/^(U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/.test(type)) return 'number';
  if (/^TIMESTAMP[^[]*$/.test(type)) return 'timestamp';
  if (type === 'DATE') return 'date';
  return type === 'BOOLEAN' ? 'boolean' : 'text';
}

export function fieldOf({ name, type }: Column, display: ColumnDisplay = {}): Field {
  const words = name.replaceAll('_', ' ');
  return { ...display, name, type: typeOf(type), label: display.label ?? words.replace(/^./, (c) => c.toUpperCase()) };
}
