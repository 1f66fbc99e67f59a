import type { Drawing, Field, PanelPlan, ViewPlan } from '../definition/dashboard/plan.js';
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { Row } from '../duckdb/values.js';
import type { Database } from '../postgres/database.js';
import { publishedTable, withPublication } from '../serving/reading.js';
import { conditionSql, formatFilter, type RowFilter } from '../serving/selection.js';
import { codeOf, HeadraceError, messageOf, NotFoundError } from '../support/errors.js';
import { identifier, identifiers, parenthesised } from '../support/sql.js';
import { suggestion } from '../support/text.js';
import { rowFiltersOf, type Chosen } from './filters.js';

export const MAX_PANEL_ROWS = 20_000;

export interface PanelData {
  drawing: Drawing;
  fields: Field[];
  rows: Row[];
  /** The query had more rows than a panel takes. */
  isCut: boolean;
  /** For a panel that shows a whole table: where its pages are, and the filters to ask for them with. */
  table?: { name: string; filter: string[] };
}

export function panelOf({ name: pipeline, dashboard: { panels } }: Plan, name: string): PanelPlan {
  const panel = panels.find((candidate) => candidate.name === name);
  if (!panel) throw new NotFoundError(`${pipeline} has no panel ${name}. ${suggestion(name, namesOf(panels))}`);
  return panel;
}

function viewOf({ view, drillDown }: PanelPlan, chosen: Chosen): ViewPlan | undefined {
  const sets = view?.drawing.kind === 'choropleth' ? view.drawing.sets : undefined;
  return drillDown && sets && chosen[sets]?.length ? drillDown : view;
}

function readView(
  database: Database,
  pipeline: string,
  panel: string,
  view: ViewPlan,
  filters: RowFilter[],
): Promise<Row[]> {
  return withPublication(database, pipeline, async (transaction, publication) => {
    // Each table's name stands for its filtered rows, so the query needs to know nothing of filters.
    const narrowed = view.reads.map((name) => {
      const table = publishedTable(pipeline, publication, name);
      const own = filters.filter(({ column }) => namesOf(table.columns).includes(column));
      return `${identifier(name)} as not materialized (select * from ${identifier(pipeline, name)} where ${conditionSql(table, own)})`;
    });
    const tables = narrowed.length > 0 ? `with ${narrowed.join(', ')}` : '';
    // A filter's bad value shows here, so that any later error is the query's own.
    if (filters.length > 0) await transaction.query(`${tables} select from ${identifiers(view.reads)} limit 0`);
    const rows = await transaction
      .query<{ line: Row }>(
        `${tables} select row_to_json(panel.*) as line
         from ${parenthesised(view.sql)} panel (${identifiers(namesOf(view.fields))}) limit ${MAX_PANEL_ROWS + 1}`,
      )
      .catch((error: unknown) => {
        if (!/^(0A|2[125]|42)...$/.test(codeOf(error) ?? '')) throw error;
        throw new HeadraceError(
          `Postgres refused the query of the panel ${panel}: ${messageOf(error)}. ` +
            'Write it in SQL that Postgres takes too, or run the pipeline if its tables have changed.',
          { cause: error },
        );
      });
    return rows.map(({ line }) => line);
  });
}

/** What a panel shows under the chosen filters. */
export async function readPanel(database: Database, plan: Plan, panel: PanelPlan, chosen: Chosen): Promise<PanelData> {
  const filters = plan.dashboard.filters
    .filter(({ name }) => panel.filters.includes(name))
    .flatMap((filter) => rowFiltersOf(filter, chosen[filter.name] ?? []));
  if (panel.table) {
    const table = { name: panel.table.name, filter: filters.map(formatFilter) };
    return { drawing: { kind: 'table' }, fields: panel.table.fields, rows: [], isCut: false, table };
  }
  const view = viewOf(panel, chosen);
  if (!view) throw new NotFoundError(`The panel ${panel.name} is a form, and has no rows. Ask its model to predict.`);
  const rows = await readView(database, plan.name, panel.name, view, filters);
  const { drawing, fields } = view;
  return { drawing, fields, rows: rows.slice(0, MAX_PANEL_ROWS), isCut: rows.length > MAX_PANEL_ROWS };
}
