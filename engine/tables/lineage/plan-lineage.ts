import { sourceColumns } from '../../definition/compile-source.js';
import type { PanelPlan } from '../../definition/dashboard/plan.js';
import { modelOf, readsOf } from '../../definition/lookup.js';
import type { ModelPlan } from '../../definition/model.js';
import type { Plan } from '../../definition/pipeline.js';
import type { SourcePlan } from '../../definition/source.js';
import type { TablePlan } from '../../definition/table.js';
import { withMemorySession, type Statements } from '../../platform/duckdb/session.js';
import { parseTree } from '../../platform/duckdb/syntax-tree.js';
import { materializationOf, queryOf } from '../materializations/index.js';
import { identifier, parenthesised } from '../../platform/support/sql.js';
import { QueryTracer } from './query-tracer.js';
import {
  columnNamed,
  combined,
  everything,
  isRowsId,
  rowsId,
  type Trace,
  type Traced,
  type TracedColumn,
} from './trace.js';

/** One step of lineage for each source, table and panel: the columns that it reads itself. */
export interface Lineage {
  /** By name, each after those that it reads. */
  tables: Map<string, Traced>;
  /** The values that each shows, and what decides its rows. */
  panels: Map<string, { values: Trace; rows: Trace }>;
}

const origin = (name: string, how: unknown): TracedColumn => ({ ...combined(how, []), name });

function traceSource(source: SourcePlan): Traced {
  const { name, columns, key, checks, mode, replaceBy, deleteWhen, duplicates } = source;
  // An edit to a column changes the rows only if that column can reject, replace or delete one.
  const conditions = [deleteWhen, ...checks.map(({ expect }) => expect)].join();
  const deciding = columns.filter(
    (column) =>
      column.required ||
      column.onUnreadable !== 'null' ||
      key.length === 0 ||
      [...key, ...(replaceBy ?? [])].includes(column.name) ||
      conditions.includes(column.name),
  );
  return {
    columns: sourceColumns(source).map((column) =>
      origin(column.name, [name, columns.find((each) => each.name === column.name) ?? column]),
    ),
    rows: combined([name, key, mode, replaceBy, duplicates, conditions, deciding], []),
  };
}

class PlanTracer {
  readonly tables = new Map<string, Traced>();

  constructor(
    private readonly session: Statements,
    private readonly plan: Plan,
  ) {}

  /** A table as a query sees it: each column is its own origin. */
  private read(name: string): Traced | undefined {
    const table = this.tables.get(name);
    if (!table) return undefined;
    return {
      columns: table.columns.map((column) => ({ ...column, from: [`${name}.${column.name}`], isCopy: true })),
      rows: { ...table.rows, from: [rowsId(name)] },
    };
  }

  async query(sql: string): Promise<Traced> {
    return new QueryTracer((name) => this.read(name)).query(await parseTree(this.session, sql));
  }

  async values(sql: string): Promise<{ values: Trace; rows: Trace }> {
    const traced = await this.query(sql);
    return { values: combined('values', everything(traced)), rows: traced.rows };
  }

  private async model({ from, label, features, fingerprint }: ModelPlan): Promise<Trace> {
    const list = [identifier(label.name), ...features.map(({ sql }) => parenthesised(sql))];
    const { values } = await this.values(`select ${list.join(', ')} from ${identifier(from)}`);
    return combined(fingerprint, [values]);
  }

  async table(table: TablePlan): Promise<Traced> {
    const reads = readsOf(table);
    // A reference table's query holds all its rows, and the copy of another pipeline's table has none to speak of.
    if (reads.length === 0 && !table.file.endsWith('.sql'))
      return {
        columns: table.columns.map(({ name }) => origin(name, [name, table.fingerprint])),
        rows: combined(table.fingerprint, []),
      };
    if (materializationOf(table).runCode) {
      const given = reads.map((name) => this.read(name)!).flatMap(({ columns, rows }) => [...columns, rows]);
      const all = combined(table.fingerprint, given);
      const from = all.from.filter((id) => !isRowsId(id));
      return { rows: all, columns: table.columns.map(({ name }) => ({ ...all, from, name })) };
    }
    const { columns, rows, others } = await this.query(queryOf(table));
    // What a model, a function or a history adds to the columns of its query.
    const added = table.model
      ? await this.model(modelOf(this.plan, table.model))
      : combined(table.fingerprint, table.source ? [] : everything({ columns, others }));
    const isAligned = !others && columns.length === table.columns.length;
    return {
      rows,
      columns: table.columns.map(({ name }, at) => ({
        ...((isAligned ? columns[at] : columnNamed(columns, name)) ?? others ?? added),
        name,
      })),
    };
  }

  async panel({
    view,
    drillDown,
    table,
    form,
    confusion,
    filters,
  }: PanelPlan): Promise<{ values: Trace; rows: Trace }> {
    const model = (form ?? confusion)?.model;
    if (model) return { values: await this.model(modelOf(this.plan, model)), rows: combined('model', []) };
    const queries = table ? [`from ${identifier(table.name)}`] : [view, drillDown].flatMap((each) => each?.sql ?? []);
    const traced = [];
    for (const sql of queries) traced.push(await this.values(sql));
    const filtered = this.plan.dashboard.filters
      .filter(({ name }) => filters.includes(name))
      .map(({ field }) => field.name);
    const narrowing = [table?.name ?? [], view?.reads ?? [], drillDown?.reads ?? []]
      .flat()
      .flatMap((name) => this.read(name)!.columns.filter((column) => filtered.includes(column.name)));
    return {
      values: combined(
        'panel',
        traced.map(({ values }) => values),
      ),
      rows: combined('panel', [...traced.map(({ rows }) => rows), ...narrowing]),
    };
  }
}

async function traceTables(session: Statements, plan: Plan): Promise<PlanTracer> {
  const tracer = new PlanTracer(session, plan);
  for (const source of plan.sources) tracer.tables.set(source.name, traceSource(source));
  for (const table of plan.tables) tracer.tables.set(table.name, await tracer.table(table));
  return tracer;
}

/** Reads the lineage from the syntax of the plan's queries. No row is read. */
export async function traceLineage(plan: Plan, session?: Statements): Promise<Lineage> {
  if (!session) return withMemorySession((own) => traceLineage(plan, own));
  const tracer = await traceTables(session, plan);
  const panels: Lineage['panels'] = new Map();
  for (const panel of plan.dashboard.panels) panels.set(panel.name, await tracer.panel(panel));
  return { tables: tracer.tables, panels };
}

/** The lineage of the plan's tables, and that of the `result` of one more query on them. */
export function traceQuery(plan: Plan, sql: string): Promise<Pick<Lineage, 'tables'> & { result: Traced }> {
  return withMemorySession(async (session) => {
    const tracer = await traceTables(session, plan);
    return { tables: tracer.tables, result: await tracer.query(sql) };
  });
}

/** The columns from which some model's label is made and no model's feature, as `table.column`. Sources count as tables. */
export function labelColumns(plan: Plan): Promise<string[]> {
  return withMemorySession(async (session) => {
    const tracer = await traceTables(session, plan);
    const originsOf = async (list: (model: ModelPlan) => string[]): Promise<Set<string>> => {
      const found = new Set<string>();
      for (const model of plan.models) {
        const { values } = await tracer.values(`select ${list(model).join(', ')} from ${identifier(model.from)}`);
        for (const id of values.from) found.add(id);
      }
      for (const [table, { columns }] of [...tracer.tables].reverse())
        for (const { name, from } of columns) if (found.has(`${table}.${name}`)) for (const id of from) found.add(id);
      return found;
    };
    const features = await originsOf((model) => model.features.map(({ sql }) => parenthesised(sql)));
    return [...(await originsOf(({ label }) => [identifier(label.name)]))].filter(
      (id) => !features.has(id) && !isRowsId(id),
    );
  });
}
