import type { Drawing, Field, PanelPlan, Unapplied, ViewPlan } from '../../definition/dashboard/plan.js';
import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { Row } from '../../platform/duckdb/values.js';
import { ModelRegistry } from '../../models/registry.js';
import type { Database } from '../../platform/postgres/database.js';
import { publishedTable, withPublication } from '../reading.js';
import { formatFilter } from '../selection.js';
import { codeOf, HeadraceError, messageOf, NotFoundError } from '../../platform/support/errors.js';
import { identifiers, parenthesised } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';
import { withComputedInterval } from './computed-intervals.js';
import { FilteredSql, withClause, type Conditions } from './filtered-sql.js';
import { rowFiltersOf, type Chosen } from './filters.js';
import { regionsNamed } from './maps.js';

const MAX_PANEL_ROWS = 20_000;

export interface PanelData {
  drawing: Drawing;
  fields: Field[];
  rows: Row[];
  /** The query had more rows than a panel takes. */
  isCut: boolean;
  /** For a panel that shows a whole table: where its pages are, and the filters to ask for them with. */
  table?: { name: string; filter: string[] };
  /** The filters that have a value and do not apply to it, or not to all its tables. */
  unapplied?: Unapplied[];
  /** For a map: the codes of the states or countries that the filters name. */
  focus?: string[];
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

/** The statement that Postgres runs for a panel, with CTEs in place of any `tables`. */
export function panelSql({ sql, fields }: ViewPlan, tables: string[] = []): string {
  return `${withClause(tables)} select row_to_json(panel.*) as line
    from ${parenthesised(sql)} panel (${identifiers(namesOf(fields))}) limit ${MAX_PANEL_ROWS + 1}`;
}

function readView(
  database: Database,
  pipeline: string,
  panel: string,
  view: ViewPlan,
  conditions: Conditions,
): Promise<Row[]> {
  return withPublication(database, pipeline, async (transaction, publication) => {
    const writer = new FilteredSql(pipeline, (name) => publishedTable(pipeline, publication, name));
    const filters = [...conditions.values()].flat();
    // Run the filters alone first: a bad filter value is then reported as such, and not blamed on the panel's query.
    for (const name of filters.length > 0 ? view.reads : [])
      await transaction.query(`${writer.table(name, filters)} limit 0`);
    const sql = panelSql({ ...view, sql: writer.panel(view, conditions) });
    const rows = await transaction.query<{ line: Row }>(sql).catch((error: unknown) => {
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

async function readContent(
  database: Database,
  plan: Plan,
  panel: PanelPlan,
  view: ViewPlan | undefined,
  conditions: Conditions,
): Promise<PanelData> {
  if (panel.confusion)
    return readConfusion(new ModelRegistry(database, plan.name), panel.confusion.model, panel.confusion.label);
  if (panel.table) {
    const table = { name: panel.table.name, filter: [...conditions.values()].flat().map(formatFilter) };
    return { drawing: { kind: 'table' }, fields: panel.table.fields, rows: [], isCut: false, table };
  }
  if (!view) throw new NotFoundError(`The panel ${panel.name} is a form, and has no rows. Ask its model to predict.`);
  const rows = await readView(database, plan.name, panel.name, view, conditions);
  const shown = withComputedInterval(panel.name, view, rows.slice(0, MAX_PANEL_ROWS));
  return { drawing: view.drawing, ...shown, isCut: rows.length > MAX_PANEL_ROWS };
}

/** What a panel shows under the chosen filters. */
export async function readPanel(database: Database, plan: Plan, panel: PanelPlan, chosen: Chosen): Promise<PanelData> {
  const view = viewOf(panel, chosen);
  const set = plan.dashboard.filters.filter(({ name }) => chosen[name]?.length);
  const applied = set.filter(({ name }) => panel.filters.includes(name));
  const conditions = new Map(applied.map((filter) => [filter.name, rowFiltersOf(filter, chosen[filter.name]!)]));
  const data = await readContent(database, plan, panel, view, conditions);
  const unapplied = set.flatMap(({ name }) =>
    conditions.has(name) ? (view?.unapplied?.filter(({ filter }) => filter === name) ?? []) : { filter: name },
  );
  if (!('map' in data.drawing)) return { ...data, unapplied };
  // A number, such as a grade of 4, is not taken for a state's code.
  const names = applied.flatMap(({ name, field }) => (field.type === 'text' ? chosen[name]! : []));
  return { ...data, unapplied, focus: await regionsNamed(data.drawing.map, names) };
}
