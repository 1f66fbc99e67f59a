import type { Plan } from '../definition/pipeline.js';
import { readStoredStates } from '../lake/stored-tables.js';
import { ModelRegistry } from '../models/registry.js';
import { readPublication } from '../lake/store/publication.js';
import type { Store } from '../lake/store/store.js';
import type { Built } from './impact.js';

export function nothingBuilt(): Built {
  const ledger = { position: 0, sources: {}, holds: 'nothing' } as const;
  return {
    states: { snapshot: 0, ledger, tables: Object.create(null) as Built['states']['tables'] },
    published: [],
    modelFingerprints: new Map(),
  };
}

/** Reads the watermarks, the publication and the model registry, and no row of any table. */
export async function readBuilt(store: Store, plan: Plan): Promise<Built> {
  const { database } = store;
  const states = await readStoredStates(store, plan);
  if (!states) return nothingBuilt();

  const modelFingerprints = new Map<string, string>();
  for (const { name } of plan.models) {
    const newest = (await new ModelRegistry(database, plan.name).versions(name)).find(({ isDropped }) => !isDropped);
    if (newest) modelFingerprints.set(name, newest.parameters.fingerprint);
  }
  return {
    states,
    published: (await readPublication(database, plan.name))?.tables ?? [],
    modelFingerprints,
  };
}
