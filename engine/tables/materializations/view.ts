import { namesOf } from '../../definition/lookup.js';
import type { TablePlan } from '../../definition/table.js';
import { replaceView } from '../../lake/layout.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { withTableWriter } from '../../lake/table-writer.js';
import { writeTotals } from '../../lake/totals-table.js';
import { bindQuery } from './bound-query.js';
import { isUpToDate } from './derived.js';
import type { Materialization } from './materialization.js';

const NEEDS_ROWS = {
  publish: 'so it cannot be published. Remove one of the two.',
  key: 'so nothing would keep its key unique. Give it a check with unique instead.',
  incremental: 'so there is nothing to refresh. Remove one of the two.',
  compute: "so it cannot keep a function's results. Remove one of the two.",
};

function refresh(context: StepContext, table: TablePlan): Promise<Outcome> {
  return withTableWriter(context, table, async (writer) => {
    if (isUpToDate(writer)) return writer.upToDate();
    if (!writer.base) {
      await writeTotals(context, table.name, writer.state?.totals, undefined);
      await replaceView(context, table);
    }
    writer.recordView();
    return { detail: 'a view, which stores nothing' };
  });
}

/** `view: true`. The tables that read it hold its query, so the lake's view serves only checks and users' queries. */
export const view: Materialization<null> = {
  layer: 'derived',
  step: 'build',
  async compile(compilation, draft) {
    if (!draft.definition.view) return undefined;
    for (const [option, problem] of Object.entries(NEEDS_ROWS))
      if (draft.definition[option as keyof typeof NEEDS_ROWS])
        throw compilation.errorAt(['tables', draft.name, option], `a view stores no rows, ${problem}`);
    const { sql, inputs } = await bindQuery(compilation, draft);
    return { settings: null, viewSql: sql, inputs: namesOf(inputs), key: [], version: 'view' };
  },
  refresh,
  isUpToDate,
  explain: () => Promise.resolve('a view: the tables that read it follow its inputs'),
  query: ({ viewSql }) => viewSql!,
};
