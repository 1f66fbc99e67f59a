import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { Column } from '../definition/table.js';
import type { Session } from '../duckdb/session.js';
import type { Queryable } from '../postgres/database.js';
import type { Store } from '../store/store.js';
import { HeadraceError, NotFoundError } from '../support/errors.js';
import { suggestion } from '../support/text.js';
import { existingTables } from './layout.js';
import { bronzeName, internalSchema, LEDGER, QUARANTINE, stateName } from './names.js';
import { readStates, type States } from './state.js';

/** Refuses a name that is neither one of the pipeline's tables nor its bronze, ledger or quarantine. */
export function requireTableName(plan: Plan, name: string): void {
  const known = [...namesOf(plan.tables), ...namesOf(plan.sources).map(bronzeName), LEDGER, QUARANTINE];
  if (!known.includes(name)) throw new NotFoundError(`${plan.name} has no table ${name}. ${suggestion(name, known)}`);
}

export async function requireStored(database: Queryable, pipeline: string, tables: string[]): Promise<void> {
  const existing = await existingTables(database, pipeline);
  const absent = tables.find((name) => !existing.has(`${pipeline}.${name}`));
  if (absent)
    throw new HeadraceError(`${pipeline}.${absent} has not been built yet. First: headrace run ${pipeline} FILE`);
}

/** The columns as stored, which after an edit are not yet those of the definition. */
export function storedColumns(session: Session, relation: string): Promise<Column[]> {
  return session.all<Column>(`select column_name as name, column_type as type from (describe from ${relation})`);
}

/** The ledger and those of the plan's tables that have a state to read. */
export async function storedStateNames(database: Queryable, plan: Plan): Promise<string[]> {
  const existing = await existingTables(database, plan.name);
  return [LEDGER, ...namesOf(plan.tables)].filter((name) =>
    existing.has(`${internalSchema(plan.name)}.${stateName(name)}`),
  );
}

/** The states of the ledger and of those of the plan's tables that exist. Undefined before the first run. */
export async function readStoredStates(store: Store, plan: Plan): Promise<States | undefined> {
  const names = await storedStateNames(store.database, plan);
  if (names.length === 0) return undefined;
  return store.lake.withReadOnlySession((session) => readStates({ store, session, plan }, names));
}
