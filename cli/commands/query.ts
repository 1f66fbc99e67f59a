import { queryLake } from '../../engine/lake/query.js';
import type { Store } from '../../engine/lake/store/store.js';
import { HeadraceError, UsageError } from '../../engine/platform/support/errors.js';
import { printRows, type FormatOptions } from '../output/rows.js';
import { withStore } from '../stack/use.js';
import { findRunEnd } from '../../engine/runs/history.js';
import { isCalendarDate } from '../../engine/platform/support/dates.js';
import { liveSnapshots } from '../../engine/lake/live-tables.js';

/** A date stands for its end. Without an offset, a date or time is local. */
async function momentOf(store: Store, at: string): Promise<string> {
  const [, date, time = '23:59:59.999'] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d.*))?$/.exec(at) ?? [];
  if (/^\d/.test(at)) {
    const moment = new Date(`${date}T${time}`);
    if (!date || !isCalendarDate(date) || Number.isNaN(moment.getTime()))
      throw new UsageError(
        `--at takes a run, a date such as 2024-01-31 or a time such as 2024-01-31T09:00, but is "${at}".`,
      );
    return moment.toISOString();
  }

  const run = await findRunEnd(store.database, at);
  if (run.status !== 'completed')
    throw new HeadraceError(`The run ${run.id} is ${run.status} and published nothing. Choose a completed one.`);
  if (!(await liveSnapshots(store.database, run.finishedAt!)).has(run.pipeline)) {
    throw new HeadraceError(
      `The lake as ${run.id} left it has expired. Choose a later run, or keep snapshots longer with HEADRACE_KEEP_DAYS.`,
    );
  }
  return run.finishedAt!;
}

export function query(sql: string, options: FormatOptions & { at?: string; unpublished?: boolean }): Promise<void> {
  return withStore(async (store) => {
    const moment = options.at === undefined ? undefined : await momentOf(store, options.at);
    await queryLake(store, sql, (result) => printRows(result, options), { moment, unpublished: options.unpublished });
  });
}
