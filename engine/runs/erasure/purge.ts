import { namesOf } from '../../definition/lookup.js';
import { inboxOf } from '../../connectors/inbox/inbox.js';
import { listed } from '../../parse/wording.js';
import { changeSchema } from '../../lake/change-schema.js';
import { existingTables } from '../../lake/layout.js';
import { bronzeName, internalSchema, lakeTable, LEDGER, tablesWrittenWith, versionsName } from '../../lake/names.js';
import { readStates } from '../../lake/state.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { inTransaction, writing } from '../../lake/transaction.js';
import { removeTrial } from '../../lake/trial-tables.js';
import { latestPlans } from '../history.js';
import type { TableRef } from '../../lake/store/catalog.js';
import { forgetOldStates } from '../../lake/store/table-states.js';
import { plural } from '../../platform/support/text.js';
import { forgetDroppedTables } from './forget-tables.js';

const nameOf = ({ schema, name }: TableRef): string => `${schema}.${name}`;

/**
 * A delete only marks rows, and a table's least and greatest values stay in the catalog for as long as it exists. So
 * each table is written anew. Tables that the definition no longer has are dropped, apart from those of former sources.
 * Gives the names of those.
 */
async function rewriteTables(context: StepContext): Promise<string[]> {
  const { store, plan, session } = context;
  const owners = [LEDGER, ...namesOf(plan.tables)];
  for (const owner of owners) {
    await writing(context, owner, async () => {
      const existing = await existingTables(store.database, plan.name);
      for (const table of tablesWrittenWith(plan, owner).filter((each) => existing.get(nameOf(each)) === 'table')) {
        const target = lakeTable(table.schema, table.name);
        await changeSchema(session, `create or replace table ${target} as from ${target}`);
      }
    });
  }
  const owned = owners.flatMap((owner) => tablesWrittenWith(plan, owner)).map(nameOf);
  const [bronze, versions] = [`${plan.name}.${bronzeName('')}`, `${internalSchema(plan.name)}.${versionsName('')}`];
  return writing(context, LEDGER, async () => {
    const others = [...(await existingTables(store.database, plan.name))].filter(([name]) => !owned.includes(name));
    for (const [name, kind] of others.filter(([name]) => !name.startsWith(bronze) && !name.startsWith(versions)))
      await changeSchema(session, `drop ${kind} ${lakeTable(...(name.split('.') as [string, string]))}`);
    return others.map(([name]) => name).filter((name) => name.startsWith(bronze));
  });
}

/** Earlier snapshots are about to lose the pipeline's tables, so nothing may be left to look for them there. */
async function leaveOldSnapshots(context: StepContext): Promise<void> {
  const { store, plan, session } = context;
  const { snapshot, tables } = await inTransaction(session, () => readStates(context, namesOf(plan.tables)));
  await store.database.transaction(async (transaction) => {
    const current = plan.models.map(({ name, from }) => `${name} ${tables[from]?.version}`);
    await transaction.query(
      `delete from headrace.label_watermarks where pipeline = $1 and model || ' ' || table_version <> all($2)`,
      [plan.name, current],
    );
    await transaction.query('update headrace.label_watermarks set snapshot = $2 where pipeline = $1', [
      plan.name,
      snapshot,
    ]);
    await forgetOldStates(transaction, plan.name, [LEDGER, ...namesOf(plan.tables)]);
    await transaction.query('update headrace.model_versions set snapshot = -1 where pipeline = $1', [plan.name]);
    await transaction.query('update headrace.runs set snapshot = null where pipeline = $1', [plan.name]);
  });
}

async function unpublishedTables({ store, plan }: StepContext): Promise<string[]> {
  const found = await store.database.query<{ name: string }>(
    `select schemaname || '.' || tablename as name from pg_tables where schemaname = $1 and tablename <> all($2) order by 1`,
    [plan.name, namesOf(plan.tables.filter(({ publish }) => publish))],
  );
  return namesOf(found);
}

async function readersOf({ store, plan }: StepContext): Promise<string[]> {
  const plans = await latestPlans(store.database);
  return namesOf(plans.filter(({ tables }) => tables.some(({ upstream }) => upstream?.pipeline === plan.name)));
}

/** The second half of an erasure, once every table has been rebuilt: removes the files and snapshots that held the rows. */
export async function purge(context: StepContext): Promise<Outcome> {
  const { store, plan, session } = context;
  const formerSources = await rewriteTables(context);
  await leaveOldSnapshots(context);
  const files = await forgetDroppedTables(store, plan.name, session.signal);
  await removeTrial(store, plan.name);
  const inbox = inboxOf(store, plan.name);
  for (const folder of ['.done', '.refused']) await inbox.clear(folder);

  const unreached = [
    'backups, exports and the original files',
    "Temporal's histories and Postgres's dead rows, until they expire or are vacuumed",
    ...(plan.stream ? ['the Kafka topics'] : []),
    ...(plan.models.length > 0 ? [`the models that were trained on the rows (${listed(namesOf(plan.models))})`] : []),
    ...(await readersOf(context)).map(
      (name) =>
        `the pipeline ${name}, whose next run deletes its copy of the rows, and whose old snapshots then expire`,
    ),
    ...formerSources.map((name) => `${name} in the lake, whose source is no longer defined`),
    ...(await unpublishedTables(context)).map((name) => `${name} in Postgres, which the pipeline does not publish`),
  ];
  return {
    detail: `deleted ${plural(files, 'file')} of the lake, and those that the inbox had kept`,
    warnings: [`The erasure does not reach ${unreached.join('; ')}.`],
  };
}
