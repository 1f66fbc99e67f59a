// The one way in which tables are written: by runs, by their parts and by streams.
import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { isUserSqlError } from '../platform/duckdb/session.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { writing } from '../lake/transaction.js';
import { HeadraceError } from '../platform/support/errors.js';
import { buildInParts, type TableSharing } from './build-in-parts.js';
import { materializationOf } from './materializations/index.js';

export interface RefreshOptions {
  /** Lets a single table ask for its work to be shared in parts. */
  sharing?: TableSharing;
  onStart?(table: TablePlan): void;
  /** `waitedMs` is how long the table waited for the others of its commit. */
  onCommit?(table: TablePlan, outcome: Outcome, waitedMs: number): void;
}

async function refreshOne(context: StepContext, table: TablePlan, options: RefreshOptions): Promise<Outcome> {
  options.onStart?.(table);
  const shared = options.sharing && (await buildInParts(context, table, options.sharing));
  const outcome = shared ?? (await materializationOf(table).refresh(context, table));
  return outcome.rows !== 0 && table.warnings
    ? { ...outcome, warnings: [...table.warnings, ...(outcome.warnings ?? [])] }
    : outcome;
}

/** Gives false if a table's query or rows were at fault. Nothing is committed then. */
async function refreshTogether(context: StepContext, tables: TablePlan[], options: RefreshOptions): Promise<boolean> {
  const done: { table: TablePlan; outcome: Outcome; endedAt: number }[] = [];
  try {
    await writing(context, namesOf(tables), async () => {
      for (const table of tables)
        done.push({ table, outcome: await refreshOne(context, table, options), endedAt: Date.now() });
    });
  } catch (error) {
    if (error instanceof HeadraceError || isUserSqlError(error)) return false;
    throw error;
  }
  for (const { table, outcome, endedAt } of done) options.onCommit?.(table, outcome, Date.now() - endedAt);
  return true;
}

/**
 * Brings `tables` up to date in the order given, in one commit where their kinds allow it. Each hands its changes to the
 * next as a temporary table. If one fails, those before it are still committed.
 */
export async function refresh(context: StepContext, tables: TablePlan[], options: RefreshOptions = {}): Promise<void> {
  const canShare = tables.length > 1 && !tables.some((table) => materializationOf(table).commitsAlone);
  if (canShare && (await refreshTogether(context, tables, options))) return;
  // DuckDB has no savepoints, so after a failed statement the tables start over, one commit each.
  for (const table of tables) {
    const outcome = await refreshOne(context, table, options);
    options.onCommit?.(table, outcome, 0);
  }
}
