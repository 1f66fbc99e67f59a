import type { ModelPlan } from '../definition/model.js';
import { lakeTable } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { inTransaction } from '../lake/transaction.js';
import { scoreRows } from './learning/score.js';
import { addressOf } from '../platform/storage/storage.js';
import { stagingKey } from '../lake/store/folders.js';
import { MAX_PARTS, type Part } from '../lake/store/parts.js';
import type { Store } from '../lake/store/store.js';
import { fileLiteral, identifiers, literal } from '../platform/support/sql.js';
import { plural } from '../platform/support/text.js';
import { loadModel } from './loaded-models.js';
import { ModelRegistry } from './registry.js';

const PART_ROWS = 200_000;

/** On one machine, scoring already uses every core. */
export function partsWorthSharing({ storage }: Store, rows: number): number {
  return storage.isRemote ? Math.min(Math.ceil(rows / PART_ROWS), MAX_PARTS) : 1;
}

/** Named by what was scored and with what, so that parts of another model or state of the table are never gathered. */
function partsFolder(runId: string, model: ModelPlan, modelVersion: number, tableVersion: number | undefined): string {
  return `${stagingKey(runId)}/${model.name}-${modelVersion}-${tableVersion}`;
}

/** Scores one share of a table's rows into a file in the lake's storage. */
export function scorePart(context: StepContext, model: ModelPlan, { index, count }: Part): Promise<Outcome> {
  const { store, plan, session, runId } = context;
  return inTransaction(session, async () => {
    const live = await new ModelRegistry(store.database, plan.name, context.runId).live(model.name);
    if (!live) return { detail: 'no live model' };
    const { tables } = await readStates(context, [model.from]);
    // By key, not by row id, which compaction may change between two parts.
    const key = identifiers(model.key);
    const share = `(from ${lakeTable(plan.name, model.from)} where hash(${key}) % ${count} = ${index})`;
    const rows = await scoreRows(
      session,
      model,
      await loadModel(store, plan.name, model.name, live.version),
      share,
      '_scores',
    );
    const file = `${partsFolder(runId, model, live.version, tables[model.from]?.version)}/${index}.parquet`;
    await session.run(`copy _scores to ${literal(addressOf(store.storage, file))}`);
    return { detail: plural(rows, 'row'), rows };
  });
}

/** The scores that the parts made, if all of them are there. */
export async function gatherParts(
  { store, runId }: StepContext,
  model: ModelPlan,
  modelVersion: number,
  tableVersion: number | undefined,
  count: number,
): Promise<string | undefined> {
  const files = await store.storage.list(partsFolder(runId, model, modelVersion, tableVersion));
  if (files.length !== count) return undefined;
  const addresses = files.map(({ key }) => fileLiteral(addressOf(store.storage, key)));
  return `(select *, ${modelVersion} as model_version from read_parquet([${addresses.join(', ')}], hive_partitioning = false))`;
}
