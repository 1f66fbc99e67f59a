import { decodeModel } from './learning/model-format.js';
import type { Store } from '../lake/store/store.js';
import { ModelRegistry } from './registry.js';

export type LoadedModel = ReturnType<typeof decodeModel>;

const lastLoaded = new Map<string, { runId?: string; model: LoadedModel }>();

/** A stored version, ready to score. Versions never change, so the last one used of each model stays in memory. */
export async function loadModel(store: Store, pipeline: string, name: string, version: number): Promise<LoadedModel> {
  const key = `${store.installationId}/${pipeline}/${name}`;
  const kept = lastLoaded.get(key);
  const registry = new ModelRegistry(store.database, pipeline);
  const runId = await registry.trainedBy(name, version);
  if (kept && kept.runId === runId) return kept.model;
  const model = decodeModel(await registry.savedModel(name, version));
  lastLoaded.set(key, { runId, model });
  return model;
}
