import { namesOf } from '../../definition/lookup.js';
import type { TablePlan } from '../../definition/table.js';
import { isUserSqlError } from '../../platform/duckdb/session.js';
import { explainStrategy, fullRefreshLabel } from '../../sql/strategy.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { exposeTables } from '../../lake/relations.js';
import { withTableWriter, type TableWriter } from '../../lake/table-writer.js';
import { sharesCommit } from '../../lake/transaction.js';
import { bindQuery, chooseKey } from './bound-query.js';
import { refreshFromChanges, refreshInFull } from './follow-changes.js';
import type { Materialization } from './materialization.js';
import { analysisOf } from './query-analysis.js';
import { divisionOfQuery } from './query-division.js';

export function isUpToDate(writer: TableWriter): boolean {
  return writer.base !== undefined && !writer.table.outsideRead && writer.changedInputs.length === 0;
}

/** Brings the table of a query up to date. `follow` is for the usual case, in which only its inputs have changed. */
export async function refreshQuery(
  context: StepContext,
  table: TablePlan,
  sql: string,
  follow: (writer: TableWriter, sql: string) => Promise<Outcome> = refreshFromChanges,
): Promise<Outcome> {
  const attempt = (work: typeof follow): Promise<Outcome> =>
    withTableWriter(context, table, async (writer) => {
      if (isUpToDate(writer)) return writer.upToDate();
      await exposeTables(context, table.inputs);
      return table.outsideRead ? refreshInFull(writer, sql, table.outsideRead) : work(writer, sql);
    });
  try {
    return await attempt(follow);
  } catch (error) {
    if (!isUserSqlError(error) || sharesCommit(context.session)) throw error;
    // A rewritten query also meets rows that have gone, and may fail on one. The query as written decides.
    return attempt((writer) =>
      refreshInFull(writer, sql, `following the changes failed with ${error.message.split('\n')[0]}`),
    );
  }
}

/** Any query. How it follows its inputs is derived from its syntax. */
export const derived: Materialization<{ sql: string }> = {
  layer: 'derived',
  step: 'build',
  isUpToDate,
  refresh: (context, table) => refreshQuery(context, table, table.settings.sql),
  divide: (writer, table) => divisionOfQuery(writer, table.settings.sql),
  explain: async (plan, table) =>
    table.outsideRead
      ? fullRefreshLabel(table.outsideRead)
      : explainStrategy(await analysisOf(plan, table, table.settings.sql), table, table.inputs),
  query: ({ settings }) => settings.sql,
  async compile(compilation, draft) {
    const query = await bindQuery(compilation, draft);
    return { settings: { sql: query.sql }, inputs: namesOf(query.inputs), ...(await chooseKey(draft, query)) };
  },
};
