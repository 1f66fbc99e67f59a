import { checkTables } from '../engine/checks/checks.js';
import { modelOf, tableOf } from '../engine/definition/lookup.js';
import type { TablePlan } from '../engine/definition/table.js';
import { purge } from '../engine/erasure/purge.js';
import { LEDGER } from '../engine/lake/names.js';
import type { StepContext } from '../engine/lake/step-context.js';
import { refreshTable } from '../engine/materializations/index.js';
import { settleModel } from '../engine/models/training.js';
import { tablesNeededBy } from '../engine/plans/selection.js';
import { isWorthPreloading, preloadTable } from '../engine/publishing/preload.js';
import { recordSnapshot } from '../engine/runs/lifecycle.js';
import type { RunRequest } from '../engine/runs/run.js';
import { afterWrite } from '../engine/steps/after-write.js';
import { ingest } from '../engine/steps/ingest.js';
import { mergeBronze } from '../engine/steps/merge.js';
import { publishAndAlert } from '../engine/steps/publish.js';
import type { Store } from '../engine/store/store.js';
import { besideStream, betweenMicroBatches } from '../engine/streams/beside-stream.js';
import { streamProgress } from '../engine/streams/progress.js';
import { stepActivity, type StepActivity } from './step-activity.js';

/** Running workflows call the activities by these names. */
export type StepActivityName =
  'ingest' | 'mergeBronze' | 'clean' | 'buildTable' | 'train' | 'score' | 'purge' | 'check' | 'preload' | 'publish';

const selectedBy = ({ plan }: StepContext, { select }: RunRequest): TablePlan[] | undefined =>
  select === undefined ? undefined : tablesNeededBy(plan, select);

/** The steps of a run. */
export function stepActivities(store: Store): Record<StepActivityName, StepActivity> {
  const refresh = stepActivity(store, async (context, _, { step, target, ...sharing }) => {
    const table = tableOf(context.plan, target);
    const outcome = await refreshTable(context, table, sharing);
    if (sharing.part || outcome.parts) return outcome;
    const preloads = (await isWorthPreloading(context, table, outcome.rows)) || undefined;
    return { ...(await afterWrite(context, step, target, outcome)), preloads };
  });
  return {
    ingest: stepActivity(store, ingest),
    mergeBronze: stepActivity(store, async (context, request, { step }) =>
      afterWrite(context, step, LEDGER, await mergeBronze(context, request)),
    ),
    clean: refresh,
    buildTable: refresh,
    score: refresh,
    train: stepActivity(store, (context, { retrain = 'auto', choice }, { target }) =>
      settleModel(context, modelOf(context.plan, target), retrain, choice),
    ),
    purge: stepActivity(store, (context) => betweenMicroBatches(context, () => purge(context))),
    check: stepActivity(store, (context, request) =>
      besideStream(context, () => checkTables(context, selectedBy(context, request))),
    ),
    preload: stepActivity(store, (context, _, { target }) => preloadTable(context, tableOf(context.plan, target))),
    publish: stepActivity(store, (context, request, { checkedFingerprint }) =>
      besideStream(context, async () => {
        const outcome = await publishAndAlert(context, {
          checkedFingerprint,
          only: selectedBy(context, request),
          annotate: streamProgress,
        });
        await recordSnapshot(store.database, context.runId, outcome.snapshot);
        return outcome;
      }),
    ),
  };
}
