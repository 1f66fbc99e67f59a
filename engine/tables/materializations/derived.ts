import { namesOf } from '../../definition/lookup.js';
import type { TablePlan } from '../../definition/table.js';
import { isUserSqlError } from '../../platform/duckdb/session.js';
import type { Analysis } from '../../sql/analyse.js';
import { computeRefresh, type RefreshRequest } from '../../sql/refresh.js';
import { explainStrategy, fullRefreshLabel } from '../../sql/strategy.js';
import type { Changes } from '../../lake/changes.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { exposeTables } from '../../lake/relations.js';
import { withTableWriter, type TableWriter } from '../../lake/table-writer.js';
import { storedTotals, writeTotals } from '../../lake/totals-table.js';
import { sharesCommit } from '../../lake/transaction.js';
import { parenthesised } from '../../platform/support/sql.js';
import { bindQuery, chooseKey } from './bound-query.js';
import type { Materialization } from './materialization.js';
import { analysisOf, isFollowed } from './query-analysis.js';

export const withStrategy = (strategy: string, outcome: Outcome): Outcome => ({
  ...outcome,
  detail: `${outcome.detail} (${strategy})`,
});

/** Runs the whole query, and passes on only the rows that differ. */
export async function refreshInFull(writer: TableWriter, sql: string, reason: string): Promise<Outcome> {
  const totals = await writeTotals(writer.context, writer.table.name, writer.state?.totals, undefined);
  return withStrategy(
    fullRefreshLabel(reason),
    await writer.replaceAll(parenthesised(sql), { checkKey: true, totals, needsLog: () => isFollowed(writer) }),
  );
}

async function storedOf(writer: TableWriter): Promise<RefreshRequest['stored']> {
  const { base, context, table } = writer;
  if (!base) return undefined;
  const totals = base.totals && {
    ...base.totals,
    rows: storedTotals(context.plan.name, table.name, base.totals),
  };
  const changes = new Map<string, Changes | undefined>();
  for (const input of writer.changedInputs) changes.set(input, await writer.inputChanges(input));
  return { rows: writer.target, size: base.rows, changes, totals };
}

function keepsKeyUnique(analysis: Analysis, { columns, key }: TablePlan): boolean {
  return 'root' in analysis && analysis.root.keys.some((own) => own.every((at) => key.includes(columns[at]!.name)));
}

/** Recomputes what the changes to the inputs can have touched, as far as that can be proved from the query. */
async function refreshFromChanges(writer: TableWriter, sql: string): Promise<Outcome> {
  const { context, table, states, state } = writer;
  const { plan, session, store } = context;
  const analyse = (): Promise<Analysis> => analysisOf(plan, table, sql);
  const sizes = Object.fromEntries(table.inputs.map((input) => [input, states.tables[input]?.rows ?? 0]));
  const smallRows = store.settings.fullRefreshRows;
  const { strategy, rows, keyFilter, ...refresh } = await computeRefresh({
    session,
    table,
    sql,
    analyse,
    sizes,
    smallRows,
    stored: await storedOf(writer),
  });
  const totals = await writeTotals(context, table.name, state?.totals, refresh.totals);
  const options = { totals, needsLog: () => isFollowed(writer) };
  if (!keyFilter) return withStrategy(strategy, await writer.replaceAll(rows, { ...options, checkKey: true }));
  const checkKey = !keepsKeyUnique(await analyse(), table);
  return withStrategy(strategy, await writer.replace(rows, keyFilter, { ...options, checkKey }));
}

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
