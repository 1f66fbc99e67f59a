import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { chooseScope, replacement } from '../incremental/by-key.js';
import { sessionScratch } from '../incremental/scratch.js';
import { orReason } from '../incremental/strategy.js';
import type { Changes } from '../lake/changes.js';
import { replaceView } from '../lake/layout.js';
import { exposeTables, type Outcome, type StepContext } from '../lake/step-context.js';
import { withTableWriter, type TableWriter } from '../lake/table-writer.js';
import { bindQuery, chooseKey } from './bound-query.js';
import { analysisOf, isUpToDate, keepsKeyUnique } from './derived.js';
import type { Materialization } from './materialization.js';
import { view } from './view.js';

/** Logs the rows that came and went, if those can be told from the inputs' changes. */
async function followChanges(writer: TableWriter): Promise<Outcome | undefined> {
  const { context, table } = writer;
  const analysis = await analysisOf(context.plan, table, table.viewSql!);
  if (!writer.base || !('root' in analysis) || !keepsKeyUnique(analysis, table)) return undefined;
  const changes = new Map<string, Changes>();
  for (const input of writer.changedInputs) {
    const each = await writer.inputChanges(input);
    if (!each) return undefined;
    changes.set(input, each);
  }
  const columns = await orReason(chooseScope(analysis.root, table, changes));
  if (typeof columns === 'string' || columns.length === 0) return undefined;
  const scratch = sessionScratch(context.session);
  const { rows, previous } = await replacement(analysis.root, table, columns, { changes, scratch, stored: '' });
  return writer.logView(await scratch.keep(`from ${rows}`), await scratch.keep(`from ${await previous!()}`));
}

function refresh(context: StepContext, table: TablePlan): Promise<Outcome> {
  return withTableWriter(context, table, async (writer) => {
    if (isUpToDate(writer)) return writer.upToDate();
    await exposeTables(context, table.inputs);
    if (!writer.base) await replaceView(context, table);
    const analysis = await analysisOf(context.plan, table, table.viewSql!);
    return (await followChanges(writer)) ?? writer.countView(!keepsKeyUnique(analysis, table));
  });
}

/** `view` with `publish`. It stores no rows, but keeps a change log, which its readers and Postgres follow. */
export const publishedView: Materialization<null> = {
  ...view,
  async compile(compilation, draft) {
    if (!draft.definition.view || !draft.definition.publish) return undefined;
    const query = await bindQuery(compilation, draft);
    const key = await chooseKey(draft, query);
    return { settings: null, viewSql: query.sql, inputs: namesOf(query.inputs), ...key, version: 'published view' };
  },
  refresh,
  sharesCommits: true,
  explain: () => Promise.resolve('a view, whose changes are logged'),
};
