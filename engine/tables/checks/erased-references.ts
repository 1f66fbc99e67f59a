// Rows that point at an erased key are no fault of the data, so a `references` check passes over them.
import type { Reference } from '../../definition/check.js';
import type { Plan } from '../../definition/pipeline.js';
import { livePlan } from '../../definition/stored-plans.js';
import { exposeTables } from '../../lake/relations.js';
import type { StepContext } from '../../lake/step-context.js';
import { erasureSalt, readErasures, recordErasures } from '../../lake/store/erasures.js';
import { erasuresIn, erasuresOf, withoutErased, type Erasure } from '../../parse/erased-rows.js';
import { countRows } from '../../platform/duckdb/session.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { identifier, parenthesised } from '../../platform/support/sql.js';
import { traceLineage, type Lineage } from '../lineage/plan-lineage.js';
import { columnNamed } from '../lineage/trace.js';

/** A column and all those that it is made from, as `table.column`. */
function originsOf({ tables }: Lineage, table: string, column: string): Set<string> {
  const found = new Set([`${table}.${columnNamed(tables.get(table)?.columns ?? [], column)?.name ?? column}`]);
  for (const [name, { columns }] of [...tables].reverse())
    for (const each of columns) if (found.has(`${name}.${each.name}`)) for (const id of each.from) found.add(id);
  return found;
}

/** The erased values of the columns that a reference points at, under the names of the checked columns. */
async function erasedTargets(database: Queryable, plan: Plan, target: Reference, via: string[]): Promise<Erasure[]> {
  const lineage = await traceLineage(plan);
  const origins = Object.entries(target.columns).map(([checked, column]) => ({
    checked,
    ids: originsOf(lineage, target.table, column),
  }));
  const checkedAs = (table: string, column: string): string | undefined =>
    origins.find(({ ids }) => ids.has(`${table}.${column}`))?.checked;

  const stored = await readErasures(database, plan.name);
  let found = [
    ...plan.sources.flatMap((source) => erasuresOf(source, stored).map((each) => ({ ...each, source: source.name }))),
    ...stored.filter(({ source }) => source === target.table),
  ].flatMap((erasure) => {
    const pairs = Object.entries(erasure.hashes).map(([name, hash]) => [checkedAs(erasure.source, name), hash]);
    const hashes = Object.fromEntries(pairs.filter(([checked]) => checked)) as Erasure['hashes'];
    return Object.keys(hashes).length === pairs.length ? [{ ...erasure, hashes }] : [];
  });
  for (const { name, upstream, columns } of plan.tables) {
    const pairs = columns.flatMap((column) => {
      const checked = checkedAs(name, column.name);
      return checked ? [[checked, column.name] as const] : [];
    });
    if (!upstream || pairs.length === 0 || via.includes(upstream.pipeline)) continue;
    const other = await livePlan(database, upstream.pipeline);
    const original = { table: upstream.table, columns: Object.fromEntries(pairs) };
    if (other) found = found.concat(await erasedTargets(database, other, original, [...via, plan.name]));
  }
  return found;
}

/** The rows that a check's query finds, to put after `from`. */
export async function withoutErasedReferences(
  { store, plan, session }: StepContext,
  { query, references }: { query: string; references?: Reference },
): Promise<string> {
  const rows = parenthesised(query);
  if (!references) return rows;
  if ((await countRows(session, rows)) === 0) return '(select 1 where false)';
  return withoutErased(rows, await erasedTargets(store.database, plan, references, []), (name) => identifier(name));
}

/**
 * For an erasure, which loads nothing: a reference that it has broken points at an erased row. That is put on record,
 * because a key that a query computes cannot be told from the hashes of a source's values.
 */
export async function excuseBrokenReferences(context: StepContext): Promise<void> {
  const { store, plan, session, runId } = context;
  for (const { rule, inputs, otherwise } of plan.checks) {
    if (!('query' in rule) || !rule.references || otherwise === 'warn') continue;
    const { table, columns } = rule.references;
    await exposeTables(context, inputs);
    const renamed = Object.entries(columns).map(
      ([checked, target]) => `${identifier(checked)} as ${identifier(target)}`,
    );
    const rows = `(select ${renamed.join(', ')} from ${parenthesised(rule.query)})`;
    const salt = await erasureSalt(store.database, plan.name);
    const broken = await erasuresIn(session, rows, Object.values(columns), { source: table, salt });
    await recordErasures(store.database, plan.name, broken, runId);
  }
}
