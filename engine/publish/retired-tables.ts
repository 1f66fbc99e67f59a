import type { Deployment } from './go-live.js';
import type { Plan } from '../definition/pipeline.js';
import type { PostgresLink } from './postgres-link.js';
import type { Publication } from '../lake/store/publication.js';
import { identifier } from '../platform/support/sql.js';
import { lockTables } from './locks.js';
import { namesOf } from '../definition/lookup.js';

/** The tables that were published, and that `plan` does not publish. They go with the deployment, or with an erasure. */
export function retiredTables(
  plan: Plan,
  { planId, erases }: Deployment,
  published: Publication | undefined,
): string[] {
  if (!published || (published.planId === planId && !erases)) return [];
  return namesOf(published.tables).filter((name) => !plan.tables.some((table) => table.publish && table.name === name));
}

export async function dropTables(
  link: PostgresLink,
  plan: Plan,
  { erases }: Deployment,
  names: string[],
): Promise<void> {
  const tables = names.map((name) => identifier(plan.name, name));
  if (tables.length === 0) return;
  await lockTables(link.execute, tables);
  const drop = `drop table ${tables.join(', ')}`;
  // A user's view stops a deployment, but must not keep a person published.
  const orEmpty = `exception when dependent_objects_still_exist then truncate ${tables.join(', ')}`;
  await link.execute(erases ? `do $$ begin ${drop}; ${orEmpty}; end $$` : drop);
}
