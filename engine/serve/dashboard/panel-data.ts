import type { Drawing, Field, PanelPlan, ViewPlan } from '../../definition/dashboard/plan.js';
import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { Row } from '../../platform/duckdb/values.js';
import { ModelRegistry } from '../../models/registry.js';
import type { Database } from '../../platform/postgres/database.js';
import { publishedTable, withPublication } from '../reading.js';
import { conditionSql, formatFilter, type RowFilter } from '../selection.js';
import { codeOf, HeadraceError, messageOf, NotFoundError } from '../../platform/support/errors.js';
import { identifier, identifiers, parenthesised } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';
import { withComputedInterval } from './computed-intervals.js';
import { rowFiltersOf, type Chosen } from './filters.js';

const MAX_PANEL_ROWS = 20_000;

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

export const isRefusedQuery = (error: unknown): boolean => /^(0A|2[125]|42)...$/.test(codeOf(error) ?? '');

const withClause = (ctes: string[]): string => (ctes.length > 0 ? `with ${ctes.join(', ')}` : '');

/** The statement that Postgres runs for a panel, with a CTE in place of each table. */
export function panelSql({ sql, fields }: ViewPlan, tables: string[]): string {
  return `${withClause(tables)} select row_to_json(panel.*) as line
    from ${parenthesised(sql)} panel (${identifiers(namesOf(fields))}) limit ${MAX_PANEL_ROWS + 1}`;
}

function readView(
  database: Database,
  pipeline: string,
  panel: string,
  view: ViewPlan,
  filters: RowFilter[],
): Promise<Row[]> {
  return withPublication(database, pipeline, async (transaction, publication) => {
    // A CTE of the same name shadows each table with its filtered rows, so the query needs to know nothing of filters.
    const narrowed = view.reads.map((name) => {
      const table = publishedTable(pipeline, publication, name);
      const own = filters.filter(({ column }) => namesOf(table.columns).includes(column));
      return `${identifier(name)} as not materialized (select * from ${identifier(pipeline, name)} where ${conditionSql(table, own)})`;
    });
    // Run the filters alone first: a bad filter value is then reported as such, and not blamed on the panel's query.
    if (filters.length > 0)
      await transaction.query(`${withClause(narrowed)} select from ${identifiers(view.reads)} limit 0`);
    const rows = await transaction.query<{ line: Row }>(panelSql(view, narrowed)).catch((error: unknown) => {
      if (!isRefusedQuery(error)) throw error;
      throw new HeadraceError(
        `Postgres refused the query of the panel ${panel}: ${messageOf(error)}. ` +
          'Write it in SQL that Postgres takes too, or run the pipeline if its tables have changed.',
        { cause: error },
      );
    });
    return rows.map(({ line }) => line);
  });
}

/** The confusion matrix in the report of a model's live version, which counts held-out rows only. */
async function readConfusion(registry: ModelRegistry, model: string, label: Field): Promise<PanelData> {
  const report = (await registry.live(model))?.report;
  const { classes = [], confusion = [] } = report?.task === 'classification' ? report.model : {};
  return {
    drawing: { kind: 'heat-map', x: 'predicted', y: 'actual', value: 'rows' },
    fields: [
      { ...label, name: 'actual', label: 'Actual' },
      { ...label, name: 'predicted', label: 'Predicted' },
      { name: 'rows', type: 'number', label: 'Held-out rows' },
    ],
    rows: confusion.flatMap((counts, actual) =>
      counts.map((rows, predicted) => ({ actual: classes[actual]!.label, predicted: classes[predicted]!.label, rows })),
    ),
    isCut: false,
  };
}

/** What a panel shows under the chosen filters. */
export async function readPanel(database: Database, plan: Plan, panel: PanelPlan, chosen: Chosen): Promise<PanelData> {
  if (panel.confusion)
    return readConfusion(new ModelRegistry(database, plan.name), panel.confusion.model, panel.confusion.label);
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
  const shown = withComputedInterval(panel.name, view, rows.slice(0, MAX_PANEL_ROWS));
  return { drawing: view.drawing, ...shown, isCut: rows.length > MAX_PANEL_ROWS };
}
