import type { QueryNode } from '../../platform/duckdb/syntax-tree.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, parenthesised } from '../../platform/support/sql.js';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { compileInlineQuery } from '../inline-query.js';
import { namesOf, tableOf } from '../lookup.js';
import { checkOptions } from '../options.js';
import { describe } from '../query.js';
import type { Column, TablePlan } from '../table.js';
import { compileDrawing, type DrawingOptions } from './compile-drawing.js';
import {
  dashboardOptions,
  filterOptions,
  panelOptions,
  type CheckedDashboard,
  type CheckedFilter,
  type CheckedPanel,
} from './options.js';
import { hasLateFilter, placeFilters, tablesOf, type BoundQuery } from './place-filters.js';
import { fieldOf, type DashboardPlan, type Field, type FilterPlan, type PanelPlan, type ViewPlan } from './plan.js';
import { unfilteredTables } from './unfiltered-tables.js';

/** The query with its views inlined, so that it reads only published tables. */
function inlined({ sql, views }: BoundQuery): string {
  const ctes = [...views].map(([name, view]) => `${identifier(name)} as ${parenthesised(inlined(view))}`);
  return ctes.length > 0 ? `with ${ctes.join(', ')} select * from ${parenthesised(sql)} q` : sql;
}

const hasColumn = ({ columns }: TablePlan, { field }: FilterPlan): boolean => namesOf(columns).includes(field.name);

class DashboardCompiler {
  private readonly views = new Map<string, BoundQuery>();

  constructor(
    private readonly compilation: Compilation,
    private readonly definition: CheckedDashboard,
    private readonly plan: CorePlan,
  ) {}

  filter(name: string, filter: CheckedFilter): FilterPlan {
    const optionPath = ['dashboard', 'filters', name];
    const { kind, from, column = name } = filter;
    const field = this.field(this.compilation.column(optionPath, this.published(optionPath, from).columns, column));
    if (filter.label) field.label = filter.label;
    if (filter.kind === 'choice')
      return { name, kind, from, field, multiple: filter.multiple, default: filter.default.map(String) };
    if (field.type !== 'date' && field.type !== 'timestamp')
      throw this.compilation.errorAt(optionPath, `${column} is not a date or timestamp. Use kind: 'choice' for it.`);
    return { name, kind, from, field, multiple: false, default: [] };
  }

  async panel(name: string, panel: CheckedPanel, filters: FilterPlan[]): Promise<PanelPlan> {
    const optionPath = ['dashboard', 'panels', name];
    const { kind, title, description, ignores } = panel;
    for (const ignored of ignores) this.compilation.named([...optionPath, 'ignores'], 'filter', filters, ignored);
    if (panel.kind === 'choropleth' && panel.sets)
      this.compilation.named(
        [...optionPath, 'sets'],
        'choice filter',
        filters.filter((filter) => filter.kind === 'choice'),
        panel.sets,
      );
    const heeded = filters.filter((filter) => !ignores.includes(filter.name));
    const content = await this.content(optionPath, panel, heeded);
    const tables = [content.view?.reads ?? [], content.drillDown?.reads ?? [], content.table?.name ?? []].flat();
    const narrowing = heeded.filter((filter) => tables.some((table) => hasColumn(tableOf(this.plan, table), filter)));
    const width = panel.width ?? (['figure', 'table', 'what-if'].includes(kind) ? 'full' : 'half');
    return { name, kind, title, description, width, filters: namesOf(narrowing), ...content };
  }

  private async content(
    optionPath: string[],
    panel: CheckedPanel,
    filters: FilterPlan[],
  ): Promise<Pick<PanelPlan, 'view' | 'drillDown' | 'table' | 'form' | 'confusion'>> {
    if (panel.kind === 'what-if') return { form: this.form(optionPath, panel) };
    if (panel.kind === 'confusion-matrix') return { confusion: this.confusion([...optionPath, 'model'], panel.model) };
    if (panel.kind === 'table') {
      if (panel.query && !panel.from)
        return { view: await this.view(optionPath, panel.query, { kind: 'table' }, filters) };
      if (panel.query || !panel.from) throw this.compilation.errorAt(optionPath, 'give either query or from.');
      const { name, columns } = this.published(optionPath, panel.from);
      return { table: { name, fields: columns.map((column) => this.field(column)) } };
    }
    if ('series' in panel && panel.series && panel.value.length > 1)
      throw this.compilation.errorAt(optionPath, 'give either series or several values, since each takes the colours.');
    const others = ['title', 'description', 'width', 'ignores', 'query', 'drillDown'];
    const drawing = Object.fromEntries(Object.entries(panel).filter(([name]) => !others.includes(name)));
    const view = await this.view(optionPath, panel.query, { ...drawing, kind: panel.kind }, filters);
    if (panel.kind !== 'choropleth' || !panel.drillDown) return { view };
    if (!panel.sets) throw this.compilation.errorAt(optionPath, 'drillDown needs sets: the filter that a click sets.');
    const { query, ...regions } = panel.drillDown;
    return {
      view,
      drillDown: await this.view([...optionPath, 'drillDown'], query, { kind: 'choropleth', ...regions }, filters),
    };
  }

  /** Makes a query readable by name in the panels' queries. */
  async declareView(name: string, text: string): Promise<void> {
    const optionPath = ['dashboard', 'views', name];
    if (namesOf([...this.plan.sources, ...this.plan.tables]).includes(name))
      throw this.compilation.errorAt(optionPath, 'a source or a table has this name. Choose another.');
    const view = await this.query(optionPath, text);
    await this.compilation.declare(name, view.columns);
    this.views.set(name, view);
  }

  private async query(optionPath: string[], text: string): Promise<BoundQuery> {
    const readable = [...namesOf(this.plan.tables), ...this.views.keys()];
    const query = await compileInlineQuery(this.compilation, optionPath, text, readable);
    const tables = query.reads.filter((name) => !this.views.has(name)).map((name) => this.published(optionPath, name));
    const columns = await describe(this.compilation.session, query);
    const repeated = namesOf(columns).find((name, index, names) => names.indexOf(name) !== index);
    if (repeated)
      throw this.compilation.errorAt(optionPath, `the query has two columns named ${repeated}. Rename one.`);
    const views = new Map([...this.views].filter(([name]) => query.reads.includes(name)));
    return { sql: query.sql, tree: (query.tree as { node: QueryNode }[])[0]!.node, columns, tables, views };
  }

  private async view(
    optionPath: string[],
    text: string,
    options: DrawingOptions,
    filters: FilterPlan[],
  ): Promise<ViewPlan> {
    const query = await this.query([...optionPath, 'query'], text);
    const fields = query.columns.map((column) => this.field(column));
    const tables = tablesOf(query);
    const parts = placeFilters(query, filters, (message) => this.compilation.errorAt(optionPath, message));
    const unapplied = filters.flatMap((filter) => {
      if (!tables.some((table) => hasColumn(table, filter))) return { filter: filter.name };
      const unfiltered = unfilteredTables(query, filter.field.name);
      return unfiltered.length > 0 ? { filter: filter.name, tables: unfiltered } : [];
    });
    return {
      ...compileDrawing(this.compilation, optionPath, options, fields),
      sql: inlined(query),
      reads: namesOf(tables),
      fields,
      ...(hasLateFilter(parts) && { parts }),
      ...(unapplied.length > 0 && { unapplied }),
    };
  }

  private confusion(optionPath: string[], name: string): PanelPlan['confusion'] {
    const { task, label } = this.compilation.named(optionPath, 'model', this.plan.models, name);
    if (task === 'classification') return { model: name, label: this.field(label) };
    throw this.compilation.errorAt(optionPath, `${name} predicts a number, and a confusion matrix needs classes.`);
  }

  private form(optionPath: string[], panel: Extract<CheckedPanel, { kind: 'what-if' }>): PanelPlan['form'] {
    const model = this.compilation.named([...optionPath, 'model'], 'model', this.plan.models, panel.model);
    const inputs = Object.entries(panel.inputs).map(([name, input]) => {
      const at = [...optionPath, 'inputs', name];
      if (typeof input.choices === 'string')
        this.compilation.column(at, this.published(at, input.choices).columns, name);
      return { ...input, field: this.field(this.compilation.column(at, tableOf(this.plan, model.from).columns, name)) };
    });
    const fields = tableOf(this.plan, model.from).columns.map((column) => this.field(column));
    return { model: model.name, label: this.field(model.label), inputs, fields };
  }

  private published(optionPath: string[], name: string): TablePlan {
    const table = this.compilation.named(optionPath, 'table', this.plan.tables, name);
    if (table.publish) return table;
    throw this.compilation.errorAt(
      optionPath,
      `the dashboard reads published tables only. Give ${name} publish: true.`,
    );
  }

  private field(column: Column): Field {
    return fieldOf(column, this.definition.columns[column.name]);
  }
}

/**
 * Binds every panel's query, and checks that the columns, filters and models that it names exist. A part with a mistake
 * is left out and listed in `problems`, since data must load all the same.
 */
export async function compileDashboard(
  compilation: Compilation,
  given: unknown,
  plan: CorePlan,
): Promise<DashboardPlan> {
  const { definitionFile: file } = compilation;
  const filters: FilterPlan[] = [];
  const panels: PanelPlan[] = [];
  const problems: string[] = [];
  const attempt = async (work: () => unknown): Promise<void> => {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      problems.push(error.message);
    }
  };
  await attempt(async () => {
    const definition = checkOptions(dashboardOptions, given, file, ['dashboard']);
    const compiler = new DashboardCompiler(compilation, definition, plan);
    for (const [name, filter] of Object.entries(definition.filters))
      await attempt(() =>
        filters.push(compiler.filter(name, checkOptions(filterOptions, filter, file, ['dashboard', 'filters', name]))),
      );
    for (const [name, text] of Object.entries(definition.views)) await attempt(() => compiler.declareView(name, text));
    for (const [name, panel] of Object.entries(definition.panels))
      await attempt(async () =>
        panels.push(
          await compiler.panel(name, checkOptions(panelOptions, panel, file, ['dashboard', 'panels', name]), filters),
        ),
      );
  });
  return { filters, panels, ...(problems.length > 0 && { problems }) };
}
