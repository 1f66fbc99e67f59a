import type { States } from '../lake/state.js';
import { currentSnapshot, inTransaction, type Outcome, type Workspace } from '../lake/workspace.js';
import { asJson } from '../postgres/database.js';
import { withLease } from '../postgres/lease.js';
import { HeadraceError, messageOf } from '../support/errors.js';
import { fingerprint } from '../support/fingerprint.js';
import { identifier, literal } from '../support/sql.js';
import { plural } from '../support/text.js';
import { checkedOf, readAllStates, testChecks } from './checks.js';
import { withPostgresLink, type PostgresLink } from './postgres-link.js';
import { readPublication, type Publication } from './publication.js';
import { existingTables, planTableUpdate, type TableUpdate } from './table-update.js';

/** Also the fence: of two publishers that started from one revision, the second fails on the primary key. */
function recordSql(
  pipeline: string,
  previous: number,
  publication: Omit<Publication, 'revision' | 'publishedAt'>,
): string {
  return `
    delete from headrace.publications where pipeline = ${literal(pipeline)} and revision = ${previous};
    insert into headrace.publications values (${literal(pipeline)}, ${previous + 1}, ${literal(asJson(publication))})`;
}

async function planUpdates(
  workspace: Workspace,
  states: States,
  published: Publication | undefined,
): Promise<TableUpdate[]> {
  const { store, plan } = workspace;
  const existing = await existingTables(store.database, plan.name);
  const updates: TableUpdate[] = [];
  for (const table of plan.tables.filter(({ publish }) => publish)) {
    const state = states.tables[table.name]!;
    const entry = published?.tables.find(({ name }) => name === table.name);
    const found = existing.find(({ name }) => name === table.name);
    if (!found || entry?.version !== state.version)
      updates.push(await planTableUpdate(workspace, table, state, entry, found));
  }
  return updates;
}

async function publishSnapshot(
  workspace: Workspace,
  link: PostgresLink,
  proof: string | undefined,
): Promise<Outcome & { snapshot: number }> {
  const { store, plan, session, runId } = workspace;
  const published = await readPublication(store.database, plan.name);
  const states = await readAllStates(workspace);
  const snapshot = await currentSnapshot(session);
  const checked = checkedOf(plan, states);
  // Another writer may have moved the lake on since the check step; nothing goes out untested.
  if (fingerprint(checked) !== proof) await testChecks(workspace, states, published);

  const updates = await planUpdates(workspace, states, published);
  if (updates.length === 0 && fingerprint(checked) === fingerprint(published?.checked ?? null))
    return { detail: 'up to date', rows: 0, snapshot };

  const untouched = published?.tables.filter(({ name }) => !updates.some(({ entry }) => entry.name === name)) ?? [];
  const tables = [...updates.map(({ entry }) => entry), ...untouched].sort((a, b) => a.name.localeCompare(b.name));
  await link.execute(
    recordSql(plan.name, published?.revision ?? 0, {
      runId,
      snapshot,
      isSample: states.ledger.holds === 'sample',
      tables,
      checked,
    }),
  );
  await link.execute(updates.flatMap(({ before }) => before).join(';\n'));

  let rows = 0;
  for (const update of updates) {
    workspace.log(`copying ${update.entry.name}`);
    rows += await link.copy(update.entry.name, update.rows);
    for (const statement of update.after) await link.execute(statement);
  }
  const retired = untouched.filter(({ name }) => !plan.tables.some((table) => table.publish && table.name === name));
  const stale = (await existingTables(store.database, plan.name)).filter(({ name }) =>
    retired.some((table) => table.name === name),
  );
  const warnings = stale.map(
    ({ name }) => `${plan.name}.${name} is no longer published, and keeps its old rows in Postgres until you drop it.`,
  );
  return { detail: `${plural(rows, 'row')} to ${plural(updates.length, 'table')}`, rows, warnings, snapshot };
}

/** What Postgres will refuse however often it is asked: users' own objects in the way, or a key too long to index. */
const REFUSAL =
  /ERROR: +((?:cannot (?:drop|alter)|permission denied|index row (?:size|requires)|.*violates (?:foreign key|check|not-null))[\s\S]*)/;

/** Brings a pipeline's Postgres tables to the lake's state in one transaction, sending only the rows that changed. */
export async function publishTables(workspace: Workspace, proof?: string): Promise<Outcome & { snapshot: number }> {
  const { store, plan, session } = workspace;
  try {
    return await withLease(store.database, `${plan.name} publication`, session.signal, async () => {
      await store.database.query(`create schema if not exists ${identifier(plan.name)}`);
      return withPostgresLink(workspace, (link) =>
        inTransaction(session, () => publishSnapshot(workspace, link, proof)),
      );
    });
  } catch (error) {
    const refusal = REFUSAL.exec(messageOf(error))?.[1]?.replace(/\s+/g, ' ').trim();
    if (!refusal) throw error;
    throw new HeadraceError(
      `Postgres refused the tables of ${plan.name}: ${refusal} Nothing was published; mend that and run again.`,
      { cause: error },
    );
  }
}
