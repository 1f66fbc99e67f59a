import type { Plan } from '../../definition/pipeline.js';
import { readStoredStates } from '../../lake/stored-tables.js';
import { readPublication } from '../../lake/store/publication.js';
import type { Store } from '../../lake/store/store.js';
import { HeadraceError } from '../../platform/support/errors.js';

/**
 * The snapshot that passed the checks, where a failed or unfinished run has since moved the lake on. An export then
 * agrees with Postgres. Undefined when that is the lake as it is.
 */
export async function publishedSnapshot(store: Store, plan: Plan): Promise<number | undefined> {
  const publication = await readPublication(store.database, plan.name);
  if (!publication)
    throw new HeadraceError(`${plan.name} has published nothing yet. First: headrace run ${plan.name} FILE`);
  const tables = (await readStoredStates(store, plan))?.tables ?? {};
  const hasMovedOn = Object.entries(tables).some(
    ([name, state]) => state?.version !== publication.checked.versions[name],
  );
  return hasMovedOn ? publication.snapshot : undefined;
}
