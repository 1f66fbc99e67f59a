import { LRUCache } from 'lru-cache';
import { tableOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { TablePlan } from '../../definition/table.js';
import { analyseQuery, type Analysis } from '../../sql/analyse.js';
import { isFullQuicker } from '../../sql/costs.js';
import { followedInputs } from '../../sql/strategy.js';
import type { TableWriter } from '../../lake/table-writer.js';
import { sum } from '../../platform/support/collections.js';
import { fingerprint } from '../../platform/support/fingerprint.js';

/** A stream refreshes the same tables every second. */
const analyses = new LRUCache<string, Analysis>({ max: 200 });
const followed = new WeakMap<Analysis, string[]>();

export async function analysisOf(plan: Plan, table: TablePlan, sql: string): Promise<Analysis> {
  const inputs = table.inputs
    .map((input) => tableOf(plan, input))
    .map(({ name, columns, key }) => ({ name, columns, key }));
  const id = fingerprint([sql, inputs, table.key]);
  if (!analyses.has(id)) analyses.set(id, await analyseQuery(sql, inputs));
  return analyses.get(id)!;
}

async function canFollow(plan: Plan, reader: TablePlan, input: string): Promise<boolean> {
  const analysis = await analysisOf(plan, reader, (reader.settings as { sql: string }).sql);
  if (!followed.has(analysis)) followed.set(analysis, await followedInputs(analysis, reader));
  return followed.get(analysis)!.includes(input);
}

/**
 * Whether a reader would use the table's change log: a model, a function, or a large query that gains by following changes.
 * Another pipeline's copy finds the changes itself.
 */
export async function isFollowed({ context: { plan, store }, table, states }: TableWriter): Promise<boolean> {
  const rowsIn = (names: string[]): number => sum(names.map((name) => states.tables[name]?.rows ?? 0));
  for (const reader of plan.tables.filter(({ inputs, viewSql }) => inputs.includes(table.name) && !viewSql)) {
    if (reader.kind !== 'derived') return true;
    const isLarge = Math.max(rowsIn([reader.name]), rowsIn(reader.inputs)) >= store.settings.fullRefreshRows;
    const isQuickerInFull = isFullQuicker(states.tables[reader.name]?.costs, rowsIn(reader.inputs));
    if (isLarge && !isQuickerInFull && (await canFollow(plan, reader, table.name))) return true;
  }
  return false;
}
