import { carryColumn } from '../../definition/carry-column.js';
import { Compilation } from '../../definition/compilation.js';
import { hasIdentityOf, SITUATION_DATE } from '../../definition/compile-source.js';
import { namesOf, sourceOf } from '../../definition/lookup.js';
import { describe } from '../../definition/query.js';
import { ROW_ID, rowKeyOf } from '../../definition/source.js';
import type { TableDraft, TableShape } from '../../definition/table-compiler.js';
import type { Column, TablePlan } from '../../definition/table.js';
import type { Session } from '../../platform/duckdb/session.js';
import { parseTree } from '../../platform/duckdb/syntax-tree.js';
import { isRowByRow } from '../../sql/row-by-row.js';
import { hashTotal } from '../../lake/row-hash.js';
import { sourceWatermark, type SourceWatermark } from '../../lake/state.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { exposeTables } from '../../lake/relations.js';
import { withTableWriter, type TableWriter } from '../../lake/table-writer.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { parenthesised } from '../../platform/support/sql.js';
import { divideCurrentRows, exposeCurrentRows } from './current-rows.js';
import type { Division, Materialization } from './materialization.js';

async function checksumOf(session: Session, relation: string, columns: readonly Column[]): Promise<string> {
  const sql = `select count(*) || ':' || ${hashTotal(columns)} as checksum from ${relation}`;
  return (await session.one<{ checksum: string }>(sql)).checksum;
}

/** Nothing may vanish or multiply between a source and its silver table. */
async function requireSameRows({ context: { session }, table }: TableWriter, result: string): Promise<void> {
  const identity = [...table.key, 'situation_date'];
  const columns = table.columns.filter(({ name }) => identity.includes(name));
  const [given, got] = [await checksumOf(session, '_winners', columns), await checksumOf(session, result, columns)];
  if (given === got) return;
  throw new HeadraceError(
    `${table.file} must give one row for each source row, with ${identity.join(', ')} unchanged: it was given ${parseInt(given)} rows and gave ${parseInt(got)}. ` +
      `If its join is meant to repeat rows, give ${table.name} a wider key, or none with key: [].`,
  );
}

function isUpToDate({ base, changedInputs, states, table }: TableWriter): boolean {
  const { position, epoch } = sourceWatermark(states.ledger, table.source!);
  return changedInputs.length === 0 && base?.source?.position === position && base.source.epoch === epoch;
}

/** How far the stored rows have read the source, if they can be built upon. */
const seenBy = ({ changedInputs, base }: TableWriter): SourceWatermark | undefined =>
  changedInputs.length === 0 ? base?.source : undefined;

function refresh(context: StepContext, table: TablePlan<{ sql: string }>): Promise<Outcome> {
  const source = sourceOf(context.plan, table.source!);
  return withTableWriter(context, table, async (writer) => {
    if (isUpToDate(writer)) return writer.upToDate();
    const mark = sourceWatermark(writer.states.ledger, source.name);
    const seen = seenBy(writer);
    await exposeTables(context, table.inputs);

    const keyFilter = await exposeCurrentRows(writer, source, mark, seen);
    const query = parenthesised(table.settings.sql);
    const marks = { source: mark };
    // After a withdrawal most rows come out as they were, and later tables need only the others.
    const isWithdrawal = seen !== undefined && seen.epoch !== mark.epoch;
    const outcome = await (keyFilter
      ? writer.replace(query, keyFilter, marks)
      : isWithdrawal
        ? writer.replaceAll(query, marks)
        : writer.rebuild(query, marks));
    await requireSameRows(writer, keyFilter ? '_result' : writer.target);
    return outcome;
  });
}

async function divide(writer: TableWriter, table: TablePlan<{ sql: string }>): Promise<Division | undefined> {
  const { context, states } = writer;
  if (isUpToDate(writer)) return undefined;
  const source = sourceOf(context.plan, table.source!);
  const mark = sourceWatermark(states.ledger, source.name);
  const current = await divideCurrentRows(writer, source, mark, seenBy(writer));
  if (!current) return undefined;
  return {
    ...current,
    basis: [mark, current.basis],
    async rowsOf(part) {
      await exposeTables(context, table.inputs);
      await current.expose(part);
      return parenthesised(table.settings.sql);
    },
    check: (rows) => requireSameRows(writer, rows),
    finish: () => Promise.resolve({ source: mark }),
  };
}

/** A change to a table that silver looks up rebuilds it from bronze, so that must be one that only an edit changes. */
const isFixed = ({ source, inputs, outsideRead, upstream }: TablePlan): boolean =>
  !source && !upstream && inputs.length === 0 && !outsideRead;

async function compile(compilation: Compilation, draft: TableDraft): Promise<TableShape<{ sql: string }> | undefined> {
  const { session } = compilation;
  const { definition, query } = draft;
  const [source, second] = draft.sources;
  if (!source || second || query.outsideRead || definition.incremental || !draft.inputs.every(isFixed))
    return undefined;
  const key = rowKeyOf(source);
  if (definition.key && definition.key.join() !== key.join()) return undefined;

  const lacksRowId = source.key.length === 0 && !namesOf(draft.columns).includes(ROW_ID);
  const sql = lacksRowId ? await carryColumn(session, query.sql, source.name, ROW_ID) : query.sql;
  const columns = lacksRowId ? await describe(session, { ...query, sql }).catch(() => draft.columns) : draft.columns;
  const isOneToOne =
    hasIdentityOf(source, columns) &&
    isRowByRow(await parseTree(session, sql), source.name, [...key, SITUATION_DATE.name]);
  return isOneToOne ? { settings: { sql }, key, columns, source: source.name } : undefined;
}

/** A table with one row for each of a source's current rows. It is written straight from bronze. */
export const silver: Materialization<{ sql: string }> = {
  layer: 'silver',
  step: 'clean',
  compile,
  refresh,
  divide,
  isUpToDate,
  explain: (_, { key }) => Promise.resolve(`incremental by ${key.join(', ')}`),
  query: ({ settings }) => settings.sql,
};
