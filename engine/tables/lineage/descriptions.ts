import type { Plan } from '../../definition/pipeline.js';
import type { Statements } from '../../platform/duckdb/session.js';
import { traceLineage } from './plan-lineage.js';

/** Gives each column without a description that of the column which it selects unchanged. */
export async function inheritDescriptions(session: Statements, plan: Plan): Promise<Plan> {
  const described = [...plan.sources, ...plan.tables].flatMap(({ name, descriptions = {} }) =>
    Object.entries(descriptions).map(([column, text]) => [`${name}.${column}`, text] as const),
  );
  if (described.length === 0) return plan;
  const known = new Map<string, string>(described);
  const lineage = await traceLineage({ ...plan, dashboard: { filters: [], panels: [] } }, session);
  const tables = plan.tables.map((table) => {
    const entries = lineage.tables.get(table.name)!.columns.flatMap(({ name, from, isCopy }) => {
      const text = known.get(`${table.name}.${name}`) ?? (isCopy ? known.get(from[0]!) : undefined);
      if (text !== undefined) known.set(`${table.name}.${name}`, text);
      return text === undefined ? [] : [[name, text] as const];
    });
    return entries.length > 0 ? { ...table, descriptions: Object.fromEntries(entries) } : table;
  });
  return { ...plan, tables };
}
