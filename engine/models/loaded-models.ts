import { decodeModel } from './learning/model-format.js';
import type { Store } from '../lake/store/store.js';
import { ModelRegistry } from './registry.js';

export type LoadedModel = ReturnType<typeof decodeModel>;

const lastLoaded = new Map<string, { version: number; model: LoadedModel }>();

/** A stored version, ready to score. Versions never change, so the last one used of each model stays in memory. */
export async function loadModel(store: Store, pipeline: string, name: string, version: number): Promise<LoadedModel> {
  const key = `${store.installationId}/${pipeline}/${name}`;
  const kept = lastLoaded.get(key);
  if (kept?.version === version) return kept.model;
  const model = decodeModel(await new ModelRegistry(store.database, pipeline).savedModel(name, version));
  lastLoaded.set(key, { version, model });
  return model;
}
