import { fieldOf, type Field } from '../definition/dashboard/plan.js';
import { tableOf } from '../definition/lookup.js';
import type { FeaturePlan, ModelPlan } from '../definition/model.js';
import type { Plan } from '../definition/pipeline.js';
import type { Store } from '../lake/store/store.js';
import { loadModel } from '../models/loaded-models.js';
import { ModelRegistry } from '../models/registry.js';
import { withMemorySession } from '../platform/duckdb/session.js';
import { parseTree } from '../platform/duckdb/syntax-tree.js';
import { identifier, parenthesised } from '../platform/support/sql.js';
import { QueryTracer } from '../tables/lineage/query-tracer.js';
import { combined, everything } from '../tables/lineage/trace.js';

const MAX_SUGGESTIONS = 200;

export interface ModelInputs {
  version: number | null;
  inputs: { field: Field; fill?: FeaturePlan['fill']; suggestions?: string[] }[];
}

/**
 * The columns that a model's features read, in their order. They are those of the live version, which after a rollback or
 * a rejection may differ from the definition's.
 */
export async function readModelInputs(store: Store, plan: Plan, model: ModelPlan): Promise<ModelInputs> {
  const live = await new ModelRegistry(store.database, plan.name).live(model.name);
  const trained = live && (await loadModel(store, plan.name, model.name, live.version));
  const { features } = live?.parameters ?? model;
  const { columns } = tableOf(plan, model.from);
  const tracer = new QueryTracer(() => ({
    columns: columns.map(({ name }) => ({ name, from: [name], signature: '', isCopy: true })),
    rows: combined('', []),
  }));
  const sql = `select ${features.map((each) => parenthesised(each.sql)).join(', ')} from ${identifier(model.from)}`;
  const traced = everything(tracer.query(await withMemorySession((session) => parseTree(session, sql))));
  const labelled = plan.dashboard.panels.flatMap(({ form }) => (form?.model === model.name && form.fields) || []);

  const inputs = combined('', traced).from.map((name) => {
    // The feature that is the column itself, if there is one.
    const own = traced.findIndex(({ isCopy, from }) => isCopy && from[0] === name);
    const feature = trained?.features[own];
    const seen = feature?.kind === 'category' ? feature : undefined;
    const values = seen && (seen.values.length <= MAX_SUGGESTIONS ? seen : seen.reference).values;
    return {
      field: labelled.find((field) => field.name === name) ?? fieldOf(columns.find((each) => each.name === name)!),
      fill: features[own]?.fill,
      suggestions: values?.filter((value) => value !== null).sort(),
    };
  });
  return { version: live?.version ?? null, inputs };
}
