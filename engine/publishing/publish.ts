import { checkedOf, readAllStates, testChecks } from '../checks/checks.js';
import { requireUpToDate } from '../checks/up-to-date.js';
import { readsSource, streamOf, upstreamTables } from '../definition/automation/stream.js';
import type { Plan } from '../definition/pipeline.js';
import type { TablePlan } from '../definition/table.js';
import type { States } from '../lake/state.js';
import { inTransaction, type Outcome, type StepContext } from '../lake/step-context.js';
import { asJson } from '../postgres/database.js';
import { withLease } from '../postgres/lease.js';
import { readPublication, type Publication } from '../store/publication.js';
import { HeadraceError, messageOf } from '../support/errors.js';
import { fingerprint } from '../support/fingerprint.js';
import { identifier, literal } from '../support/sql.js';
import { plural } from '../support/text.js';
import { withPostgresLink, type PostgresLink } from './postgres-link.js';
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
  context: StepContext,
  tables: TablePlan[],
  states: States,
  published: Publication | undefined,
): Promise<TableUpdate[]> {
  const { store, plan } = context;
  const existing = await existingTables(store.database, plan.name);
  const updates: TableUpdate[] = [];
  for (const table of tables.filter(({ publish }) => publish)) {
    const state = states.tables[table.name]!;
    const entry = published?.tables.find(({ name }) => name === table.name);
    const found = existing.find(({ name }) => name === table.name);
    if (!found || entry?.version !== state.version)
      updates.push(await planTableUpdate(context, table, states, entry, found));
  }
  return updates;
}

/** All tables, with the check step's checkedFingerprint if there was one; or only a stream's table and those that it reads. */
type Scope = { checkedFingerprint: string | undefined } | 'stream';

function streamReach(plan: Plan, states: States): Publication['stream'] {
  const { stream } = plan;
  if (!stream) return undefined;
  const behind = upstreamTables(plan, stream.table);
  const positions = behind
    .filter((table) => readsSource(table, stream.source))
    .map(({ name }) => states.tables[name]?.source?.position ?? 0);
  const isScored = behind.every(({ name, recipe }) => recipe.kind !== 'scores' || states.tables[name]?.modelVersion);
  return { position: Math.min(...positions), isScored };
}

/** Tests what has not been tested yet, and gives what the publication can then vouch for. */
async function passChecks(
  context: StepContext,
  scope: Scope,
  states: States,
  published: Publication | undefined,
): Promise<{ passed: Pick<Publication, 'checked' | 'streamChecked'>; warnings: string[] }> {
  const { plan } = context;
  const checked = checkedOf(plan, states);
  if (scope === 'stream') {
    const checks = plan.checks.filter(
      ({ inputs, otherwise }) => otherwise === 'fail' && inputs.every((input) => input in states.tables),
    );
    await testChecks(context, states, published?.streamChecked ?? published?.checked, checks);
    return { passed: { checked: published!.checked, streamChecked: checked }, warnings: [] };
  }
  // Another writer may have moved the lake on since the check step; nothing goes out untested.
  const tested =
    fingerprint(checked) === scope.checkedFingerprint
      ? undefined
      : await testChecks(context, states, published?.checked);
  return { passed: { checked }, warnings: (scope.checkedFingerprint === undefined && tested?.warnings) || [] };
}

async function publishSnapshot(
  context: StepContext,
  link: PostgresLink,
  scope: Scope,
): Promise<Outcome & { snapshot: number }> {
  const { store, plan, runId } = context;
  const due = scope === 'stream' ? upstreamTables(plan, streamOf(plan).table) : plan.tables;
  const published = await readPublication(store.database, plan.name);
  const states = await readAllStates(context, due);
  const { snapshot } = states;
  if (plan.stream) requireUpToDate(due, states);
  const { passed, warnings: breaches } = await passChecks(context, scope, states, published);
  const stream = streamReach(plan, states);

  const updates = await planUpdates(context, due, states, published);
  if (
    updates.length === 0 &&
    fingerprint([passed.checked, stream]) === fingerprint([published?.checked, published?.stream])
  )
    return { detail: 'up to date', rows: 0, snapshot };

  const untouched = published?.tables.filter(({ name }) => !updates.some(({ entry }) => entry.name === name)) ?? [];
  const tables = [...updates.map(({ entry }) => entry), ...untouched].sort((a, b) => a.name.localeCompare(b.name));
  await link.execute(
    recordSql(plan.name, published?.revision ?? 0, {
      runId,
      snapshot,
      isSample: states.ledger.holds === 'sample',
      tables,
      ...passed,
      stream,
    }),
  );
  await link.execute(updates.flatMap(({ before }) => before).join(';\n'));

  let rows = 0;
  for (const update of updates) {
    context.log(`copying ${update.entry.name}`);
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
  return {
    detail: `${plural(rows, 'row')} to ${plural(updates.length, 'table')}`,
    rows,
    warnings: [...breaches, ...warnings],
    snapshot,
  };
}

/** What Postgres will refuse however often it is asked: users' own objects in the way, or a key too long to index. */
const REFUSAL =
  /ERROR: +((?:cannot (?:drop|alter)|permission denied|index row (?:size|requires)|.*violates (?:foreign key|check|not-null))[\s\S]*)/;

async function publish(context: StepContext, scope: Scope): Promise<Outcome & { snapshot: number }> {
  const { store, plan, session } = context;
  try {
    return await withLease(store.database, `${plan.name} publication`, session.signal, async () => {
      await store.database.query(`create schema if not exists ${identifier(plan.name)}`);
      return withPostgresLink(context, (link) => inTransaction(session, () => publishSnapshot(context, link, scope)));
    });
  } catch (error) {
    const refusal = REFUSAL.exec(messageOf(error))?.[1]?.replace(/\s+/g, ' ').trim();
    if (!refusal) throw error;
    throw new HeadraceError(
      `Postgres refused the tables of ${plan.name}: ${refusal} Nothing was published; fix that and run again.`,
      { cause: error },
    );
  }
}

/** Brings a pipeline's Postgres tables to the lake's state in one transaction, sending only the rows that changed. */
export function publishTables(
  context: StepContext,
  checkedFingerprint?: string,
): Promise<Outcome & { snapshot: number }> {
  return publish(context, { checkedFingerprint });
}

/** The same for only a stream's table and the published tables that it reads. All must have been published before. */
export function publishStreamTable(context: StepContext): Promise<Outcome> {
  return publish(context, 'stream');
}
