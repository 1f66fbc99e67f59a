import type { Plan } from '../definition/pipeline.js';
import type { TablePlan } from '../definition/table.js';

/** A table as formats 1 and 2 stored it. */
interface Format2Table extends Omit<TablePlan, 'kind' | 'settings'> {
  recipe: { kind: keyof typeof FORMAT_2_KINDS; source?: string; model?: string };
}

const FORMAT_2_KINDS = { silver: 'silver', whole: 'whole', scoped: 'incremental', additive: 'sums', scores: 'scores' };

const FORMAT_2_SOURCE = { mode: 'upsert', history: false, duplicates: 'last', onMissingColumn: 'warn' };

const FORMAT_1_PLAN = { dashboard: { filters: [], panels: [] } };

function upgradeTable(stored: TablePlan | Format2Table): TablePlan {
  if (!('recipe' in stored)) return stored;
  const { recipe, ...table } = stored;
  const { kind, source, model, ...settings } = recipe;
  return { ...table, kind: FORMAT_2_KINDS[kind], source, model, settings };
}

/** Reads a plan that any release stored. Runs in progress, schedules and streams outlive an upgrade with theirs. */
export function upgradePlan(stored: Plan): Plan {
  const sources = stored.sources.map((source) => ({ ...FORMAT_2_SOURCE, ...source }));
  return { ...FORMAT_1_PLAN, ...stored, sources, tables: stored.tables.map(upgradeTable) };
}
