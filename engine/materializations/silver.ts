import { carryColumn } from '../definition/carry-column.js';
import { Compilation } from '../definition/compilation.js';
import { SITUATION_DATE, sourceColumns } from '../definition/compile-source.js';
import { namesOf, sourceOf } from '../definition/lookup.js';
import { describe } from '../definition/query.js';
import { ROW_ID, rowKeyOf } from '../definition/source.js';
import type { TableDraft, TableShape } from '../definition/table-compiler.js';
import type { TablePlan } from '../definition/table.js';
import { sourceMark } from '../lake/state.js';
import { exposeTables, type Outcome, type StepContext } from '../lake/step-context.js';
import { checksumOf, withTableWriter, type TableWriter } from '../lake/table-writer.js';
import { HeadraceError } from '../support/errors.js';
import { parenthesised } from '../support/sql.js';
import { exposeCurrentRows } from './current-rows.js';
import type { Materialization } from './materialization.js';

/** Nothing may vanish or multiply between a source and its silver table. */
async function requireSameRows({ context: { session }, table }: TableWriter, result: string): Promise<void> {
  const identity = [...table.key, 'situation_date'];
  const [given, got] = [await checksumOf(session, '_winners', identity), await checksumOf(session, result, identity)];
  if (given === got) return;
  throw new HeadraceError(
    `${table.file} must give one row for each source row, with ${identity.join(', ')} unchanged: it was given ${parseInt(given)} rows and gave ${parseInt(got)}. ` +
      'To reject rows, add a check to the source; to filter, join or group, add a table that reads this one.',
  );
}

function refresh(context: StepContext, table: TablePlan<{ sql: string }>): Promise<Outcome> {
  const source = sourceOf(context.plan, table.source!);
  return withTableWriter(context, table, async (writer) => {
    const mark = sourceMark(writer.states.ledger, source.name);
    const seen = writer.changedInputs.length === 0 ? writer.base?.source : undefined;
    if (seen?.position === mark.position && seen.epoch === mark.epoch) return writer.upToDate();
    await exposeTables(context, table.inputs);

    const scope = await exposeCurrentRows(writer, source, mark, seen);
    const query = parenthesised(table.settings.sql);
    const outcome = await (scope
      ? writer.replace(query, scope, { source: mark })
      : writer.rebuild(query, { source: mark }));
    await requireSameRows(writer, scope ? '_added' : writer.target);
    return outcome;
  });
}

async function compile(compilation: Compilation, draft: TableDraft): Promise<TableShape<{ sql: string }> | undefined> {
  const { name, definition, query } = draft;
  const [source, second] = draft.sources;
  if (!source) return undefined;
  if (second) throw query.file.errorAt([second.name], 'a table may read one source only. Join their silver tables.');
  const key = rowKeyOf(source);
  if (definition.incremental || (definition.key && definition.key.join() !== key.join())) {
    throw compilation.errorAt(['tables', name], `it follows the rows of ${source.name}: remove key and incremental.`);
  }
  const lacksRowId = source.key.length === 0 && !namesOf(draft.columns).includes(ROW_ID);
  const sql = lacksRowId ? await carryColumn(compilation.session, query.sql, source.name, ROW_ID) : query.sql;
  const columns = lacksRowId
    ? await describe(compilation.session, { ...query, sql }).catch(() => draft.columns)
    : draft.columns;
  const kept = sourceColumns(source).filter((column) => column === SITUATION_DATE || key.includes(column.name));
  const lost = kept.find(
    (needed) => !columns.some((column) => column.name === needed.name && column.type === needed.type),
  );
  if (lost) {
    throw query.file.errorAt(
      ['select'],
      `a table that reads a source must select its ${lost.name} unchanged. To group its rows, add a table that reads this one.`,
    );
  }
  return { settings: { sql }, key, columns, source: source.name };
}

/** A table that reads a source: one row for each of the source's current rows. */
export const silver: Materialization<{ sql: string }> = {
  label: 'silver',
  layer: 'silver',
  step: 'clean',
  hasChangeLog: true,
  compile,
  refresh,
  query: ({ settings }) => settings.sql,
};
