import type { Plan } from '../definition/pipeline.js';
import type { TableRef } from './store/catalog.js';
import { identifier } from '../platform/support/sql.js';

export const LEDGER = 'batches';
export const QUARANTINE = 'quarantine';

export const bronzeName = (source: string): string => `bronze_${source}`;

/** The schema of a pipeline's bookkeeping, which users need not see. */
export const internalSchema = (pipeline: string): string => `_${pipeline}`;
export const changesName = (table: string): string => `changes_${table}`;

export const encodedName = (table: string): string => `rows_${table}`;
export const totalsName = (table: string): string => `totals_${table}`;
export const computedName = (table: string): string => `computed_${table}`;
export const versionsName = (source: string): string => `versions_${source}`;

export const lakeTable = (schema: string, table: string): string => identifier('lake', schema, table);
export const rowsAt = (schema: string, table: string, snapshot: number): string =>
  `(from ${lakeTable(schema, table)} at (version => ${snapshot}))`;
export const changesTable = (pipeline: string, table: string): string =>
  lakeTable(internalSchema(pipeline), changesName(table));

/** The lake tables that change under the lease and fence of `owner`, which is a table of the plan or the ledger. */
export function tablesWrittenWith(plan: Plan, owner: string): TableRef[] {
  const isLedger = owner === LEDGER;
  const visible = isLedger ? [LEDGER, QUARANTINE, ...plan.sources.map(({ name }) => bronzeName(name))] : [owner];
  const internal = isLedger
    ? plan.sources.map(({ name }) => versionsName(name))
    : [changesName, encodedName, totalsName, computedName].map((nameOf) => nameOf(owner));
  return [
    ...visible.map((name) => ({ schema: plan.name, name })),
    ...internal.map((name) => ({ schema: internalSchema(plan.name), name })),
  ];
}
