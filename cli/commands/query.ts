import { queryLake } from '../../engine/lake/query.js';
import { hasSnapshot } from '../../engine/lake/store/catalog.js';
import type { Store } from '../../engine/lake/store/store.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { printRows, type FormatOptions } from '../output/rows.js';
import { withStore } from '../stack/use.js';
import { namedRun } from './runs.js';

async function snapshotOf(store: Store, id: string): Promise<number> {
  const run = await namedRun(store, id);
  if (run.snapshot === null)
    throw new HeadraceError(`The run ${run.id} is ${run.status} and published nothing. Choose a completed one.`);
  if (!(await hasSnapshot(store.database, run.snapshot))) {
    throw new HeadraceError(
      `The lake as ${run.id} left it has expired. Choose a later run, or keep snapshots longer with HEADRACE_KEEP_DAYS.`,
    );
  }
  return run.snapshot;
}

export function query(sql: string, options: FormatOptions & { at?: string }): Promise<void> {
  return withStore(async (store) => {
    const snapshot = options.at === undefined ? undefined : await snapshotOf(store, options.at);
    await queryLake(store, sql, (result) => printRows(result, options), snapshot);
  });
}
