import { Compilation } from '../definition/compilation.js';
import { missingKey, NUMBER_TYPE } from '../definition/compile-table.js';
import { namesOf } from '../definition/lookup.js';
import { columnDeclarations } from '../definition/query.js';
import type { TableDraft, TableShape } from '../definition/table-compiler.js';
import type { AdditiveIncrement, TablePlan } from '../definition/table.js';
import { countRows } from '../duckdb/session.js';
import type { Changes } from '../lake/changes.js';
import { expose, type Outcome } from '../lake/step-context.js';
import { TableWriter, whenInputsChanged } from '../lake/table-writer.js';
import { identifier, identifiers, parenthesised, sameValues } from '../support/sql.js';
import type { Materialization } from './materialization.js';

type Settings = AdditiveIncrement & { sql: string };

function compile(compilation: Compilation, draft: TableDraft): TableShape<Settings> | undefined {
  const { name, query, inputs, columns, definition } = draft;
  const { incremental, key } = definition;
  if (!incremental || !('sumsOver' in incremental)) return undefined;
  if (!key) throw missingKey(compilation, name);
  const optionPath = ['tables', name, 'incremental'];
  if (!namesOf(inputs).includes(incremental.sumsOver))
    throw compilation.errorAt(optionPath, `the query does not read ${incremental.sumsOver}.`);
  compilation.column(optionPath, columns, incremental.count);
  const notSum = columns.find((column) => !key.includes(column.name) && !NUMBER_TYPE.test(column.type));
  if (notSum) throw compilation.errorAt(optionPath, `${notSum.name} is neither in the key nor a sum.`);
  return { settings: { sql: query.sql, ...incremental }, key };
}

const sumsOf = ({ columns, key }: TablePlan): string[] => namesOf(columns).filter((name) => !key.includes(name));

/** A sum over no values is stored as 0: after a subtraction it could not be told from one. */
function summed(table: TablePlan, relation: string, sign: string): string {
  const sums = sumsOf(table).map((name) => `coalesce(sum(${sign} * ${identifier(name)}), 0) as ${identifier(name)}`);
  return `(select ${identifiers(table.key)}, ${sums.join(', ')} from ${relation} group by all)`;
}

/** The stored sums, plus the query's result on the added rows, minus its result on the removed ones. */
async function adjustedSums(writer: TableWriter, { sql, sumsOver }: Settings, log: Changes): Promise<string> {
  const { table, target, context } = writer;
  const { session } = context;
  await session.run(`create or replace temp table _terms (${columnDeclarations(table.columns)}, _sign integer)`);
  const addTerms = async (rows: string, sign: number): Promise<void> => {
    await expose(session, sumsOver, rows);
    await session.run(`insert into _terms select *, ${sign} from ${parenthesised(sql)}`);
  };
  await addTerms(log.added, 1);
  if ((await countRows(session, log.removed)) > 0) await addTerms(log.removed, -1);

  const [stored, moved] = [
    (name: string): string => identifier('t', name),
    (name: string): string => identifier('m', name),
  ];
  const columns = [
    ...table.key.map((name) => `coalesce(${stored(name)}, ${moved(name)}) as ${identifier(name)}`),
    ...sumsOf(table).map((name) => `coalesce(${stored(name)}, 0) + coalesce(${moved(name)}, 0) as ${identifier(name)}`),
  ];
  return `(select ${columns.join(', ')}
    from ${target} t full join ${summed(table, '_terms', '_sign')} m on ${sameValues(table.key, 't', 'm')})`;
}

async function updateSums(writer: TableWriter, settings: Settings): Promise<Outcome> {
  const { sql, sumsOver, count } = settings;
  const log = writer.changedInputs.join() === sumsOver ? await writer.inputChanges(sumsOver) : undefined;
  const sums = log ? await adjustedSums(writer, settings, log) : summed(writer.table, parenthesised(sql), '1');
  return writer.rebuildIfChanged(`(from ${sums} where ${identifier(count)} <> 0)`);
}

/** `incremental: { sumsOver, count }`: sums are adjusted by the rows that were added and removed. */
export const incrementalAggregate: Materialization<Settings> = {
  label: 'incremental aggregate',
  layer: 'derived',
  step: 'build',
  hasChangeLog: false,
  compile: async (compilation, draft) => compile(compilation, draft),
  refresh: (context, table) => whenInputsChanged(context, table, (writer) => updateSums(writer, table.settings)),
  query(table) {
    const sums = sumsOf(table).map((name) => `coalesce(${identifier(name)}, 0) as ${identifier(name)}`);
    return `select ${[identifiers(table.key), ...sums].join(', ')} from ${parenthesised(table.settings.sql)}`;
  },
};
