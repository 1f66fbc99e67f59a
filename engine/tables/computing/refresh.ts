import { countRows } from '../../platform/duckdb/session.js';
import { changeSchema } from '../../lake/change-schema.js';
import type { Changes } from '../../lake/changes.js';
import { existingTables } from '../../lake/layout.js';
import { computedName, internalSchema, lakeTable } from '../../lake/names.js';
import { keyFilterOf } from '../../lake/key-filter.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { inTransaction, writing } from '../../lake/transaction.js';
import { openTableWriter, withTableWriter, type TableWriter } from '../../lake/table-writer.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifiers, literal } from '../../platform/support/sql.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { Computation } from './computation.js';
import { hashed, RESULT_COLUMNS, resultsTable, withResults, type FunctionTable } from './results.js';

/** The input's rows that the table must take: those that changed, where that can be told, or else all. */
async function dueRows(
  writer: TableWriter,
  { inputs, key }: FunctionTable,
): Promise<{ rows: string; changes?: Changes }> {
  const changes = key.length > 0 ? await writer.inputChanges(inputs[0]!) : undefined;
  return { rows: changes?.current ?? lakeTable(writer.context.plan.name, inputs[0]!), changes };
}

/** Makes `_pending`, of the due rows that have no outcome yet. A rebuild tries those in quarantine again. */
async function findPending(context: StepContext, table: FunctionTable, rows: string): Promise<number> {
  const { plan, session, runId } = context;
  const stands = context.rebuilds?.(table.name) ? `error is null or run_id = ${literal(runId)}` : 'true';
  await session.run(`
    create or replace temp table _pending as
    with _given as (select distinct on (_hash) * from ${hashed(table, rows)})
    select _given.*, _stands is not null as _has_failed, row_number() over (order by _hash) - 1 as _position
    from _given left join (
      select hash as _hash, bool_or(${stands}) as _stands from ${resultsTable(plan.name, table.name)} semi join _given on hash = _hash
      where version = ${literal(table.settings.version)} group by hash) using (_hash)
    where _stands is not true order by _position`);
  return countRows(session, '_pending');
}

/** When too many rows have failed, none of them stays in quarantine, so the next run tries them again. */
async function requireFewFailures(
  context: StepContext,
  table: FunctionTable,
  due: number,
  isStopped: boolean,
): Promise<void> {
  const { plan, session, runId } = context;
  const results = resultsTable(plan.name, table.name);
  const isNewFailure = `error is not null and run_id = ${literal(runId)}
    and hash not in (select hash from ${results} where version = ${literal(table.settings.version)} and run_id <> ${literal(runId)})`;
  const { count, error } = await session.one<{ count: number; error: string }>(
    `select count(*) as count, mode(error) as error from ${results} where ${isNewFailure}`,
  );
  if (!isStopped && (count <= 1 || count <= due * table.settings.maxRejectedShare)) return;
  await writing(context, table.name, () => session.run(`delete from ${results} where ${isNewFailure}`));
  throw new HeadraceError(
    `The function of ${table.name} failed for ${isStopped ? 'row after row' : `${formatCount(count)} of ${plural(due, 'row')}`}: ${error.replace(/\.?$/, '.')} ` +
      'Its other results are kept, and the next run tries these rows again. To put them in quarantine instead, give compute maxRejectedShare: 1.',
  );
}

/** Leaves one outcome for each row that the input has now. */
async function dropOldResults(
  { plan, session }: StepContext,
  table: FunctionTable,
  rows: string,
  changes?: Changes,
): Promise<void> {
  const results = resultsTable(plan.name, table.name);
  const hashes = (relation: string): string => `(select _hash from ${hashed(table, relation)})`;
  if (changes)
    return void (await session.run(
      `delete from ${results} where hash in (${hashes(changes.removed)} except ${hashes(rows)})`,
    ));
  await session.run(`
    delete from ${results} where version <> ${literal(table.settings.version)} or hash not in ${hashes(rows)}
      or (error is not null and hash in (select hash from ${results} where error is null and version = ${literal(table.settings.version)}))`);
}

async function write(writer: TableWriter, table: FunctionTable): Promise<Outcome> {
  const { context } = writer;
  const { plan, session } = context;
  const { rows, changes } = await dueRows(writer, table);
  await dropOldResults(context, table, rows, changes);
  const computed = withResults(plan.name, table, rows);
  const outcome = changes
    ? await writer.replace(
        computed,
        await keyFilterOf(session, `(select ${identifiers(table.key)} from ${changes.rows})`, table.key),
      )
    : await writer.replaceAll(computed);
  const { count, error } = await session.one<{ count: number; error: string }>(
    `select count(distinct hash) as count, mode(error) as error from ${resultsTable(plan.name, table.name)}
     semi join ${hashed(table, rows)} on hash = _hash where error is not null and version = ${literal(table.settings.version)}`,
  );
  const warning = `${table.name} lacks ${plural(count, 'row')} for which its function failed (${error}). See headrace quarantine ${plan.name}; run --rebuild ${table.name} tries again.`;
  return { ...outcome, warnings: count > 0 ? [warning] : [] };
}

/** Calls come first, outside any transaction, since they may take hours and a writer keeps maintenance waiting. */
export async function refreshFunctionTable(context: StepContext, table: FunctionTable): Promise<Outcome> {
  const { store, plan, session } = context;
  const versionOfInput = ({ states }: TableWriter): number | undefined => states.tables[table.inputs[0]!]?.version;
  if (
    !(await existingTables(store.database, plan.name)).has(`${internalSchema(plan.name)}.${computedName(table.name)}`)
  ) {
    const create = `create table if not exists ${resultsTable(plan.name, table.name)} (${RESULT_COLUMNS})`;
    await writing(context, table.name, () => changeSchema(session, create));
  }
  const warnings = new Set<string>();
  for (let called = 0; ;) {
    const { seen, due, pending } = await inTransaction(session, async () => {
      const writer = await openTableWriter(context, table);
      if (writer.base && writer.changedInputs.length === 0) return { seen: writer };
      const { rows } = await dueRows(writer, table);
      return { seen: writer, due: await countRows(session, rows), pending: await findPending(context, table, rows) };
    });
    if (due === undefined) return seen.upToDate();
    const computed = await new Computation(context, table, pending).run();
    computed.warnings.forEach((warning) => warnings.add(warning));
    called += pending;
    await requireFewFailures(context, table, due, computed.isStopped);

    let hasInputMoved = false;
    const outcome = await withTableWriter(context, table, async (writer) => {
      // A stream may have added rows meanwhile, which have no results yet.
      hasInputMoved = versionOfInput(writer) !== versionOfInput(seen);
      return hasInputMoved ? writer.upToDate() : write(writer, table);
    });
    if (hasInputMoved) continue;
    const detail = `${outcome.detail} (${plural(called, 'row')} computed)`;
    return { ...outcome, detail, warnings: [...warnings, ...(outcome.warnings ?? [])] };
  }
}
