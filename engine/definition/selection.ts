import { readsOf, tableOf } from './lookup.js';
import type { Plan } from './pipeline.js';
import type { TablePlan } from './table.js';

/** A table with all that it needs: what it reads, and what the checks of any of those read. In the plan's order. */
export function tablesNeededBy(plan: Plan, name: string): TablePlan[] {
  const needed = new Set([tableOf(plan, name).name]);
  for (const each of needed) {
    const table = plan.tables.find((candidate) => candidate.name === each);
    const checks = plan.checks.filter((check) => check.table === each);
    for (const input of table ? [...table.inputs, ...readsOf(table), ...checks.flatMap(({ inputs }) => inputs)] : [])
      needed.add(input);
  }
  return plan.tables.filter((table) => needed.has(table.name));
}
