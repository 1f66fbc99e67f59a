import { DEFINITION_FILE } from '../../definition/discover.js';
import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { copyName } from '../../definition/upstream.js';
import { materializationOf } from '../materializations/index.js';
import { NotFoundError } from '../../platform/support/errors.js';
import { suggestion } from '../../platform/support/text.js';
import type { Lineage } from './plan-lineage.js';
import { columnNamed, isRowsId, rowsId } from './trace.js';

/** Columns are `table.column`, a table's rows `table.*`, and panels `panel:name`. Each list has the nearest first. */
export interface ColumnLineage {
  column: string;
  /** The columns that its values are made from, at any distance. */
  upstream: string[];
  /** The columns and panels that are made from it, at any distance. */
  downstream: string[];
  /** The tables and panels in which it, or a column made from it, filters, joins or groups rows. */
  decidesRowsOf: string[];
  /** The steps between all of `upstream`, the column and `downstream`. */
  edges: { from: string; to: string }[];
}

/** Users never wrote the table of a source's current rows, and wrote `other.table` for a copy. */
function shownNames({ tables }: Plan): (id: string) => string {
  const names = new Map(
    tables.flatMap((table): [string, string][] => {
      if (table.upstream) return [[table.name, `${table.upstream.pipeline}.${table.upstream.table}`]];
      return table.file === DEFINITION_FILE && materializationOf(table).layer === 'silver'
        ? [[table.name, table.source!]]
        : [];
    }),
  );
  return (id) => id.replace(/^[^.]+/, (table) => names.get(table) ?? table);
}

function reachable(start: string, next: (id: string) => string[]): string[] {
  const found = new Set([start]);
  for (const id of found) for (const other of next(id)) found.add(other);
  return [...found].slice(1);
}

/** `reference` is `table.column`, or `pipeline.table.column` for a table that is read from another pipeline. */
function findColumn({ name: pipeline }: Plan, { tables }: Lineage, reference: string): string {
  const written =
    tables.has(reference.split('.')[0]!) || reference.split('.').length < 3 ? reference : copyName(reference);
  const [name = '', ...rest] = written.split('.');
  const table = tables.get(name.toLowerCase());
  if (!table)
    throw new NotFoundError(`${pipeline} has no source or table ${name}. ${suggestion(name, [...tables.keys()])}`);
  const column = columnNamed(table.columns, rest.join('.'));
  if (column) return `${name.toLowerCase()}.${column.name}`;
  const problem =
    rest.length > 0 ? `${name} has no column ${rest.join('.')}.` : `Name a column too, as ${name}.COLUMN.`;
  throw new NotFoundError(`${problem} ${suggestion(rest.join('.'), namesOf(table.columns))}`);
}

export function columnLineage(plan: Plan, lineage: Lineage, reference: string): ColumnLineage {
  const shown = shownNames(plan);
  const column = shown(findColumn(plan, lineage, reference));
  const panels = [...lineage.panels].map(([name, panel]) => [`panel:${name}`, panel] as const);
  const steps = [
    ...[...lineage.tables].flatMap(([table, { columns }]) =>
      columns.map(({ name, from }) => ({ from, to: `${table}.${name}` })),
    ),
    ...[...lineage.tables].map(([table, { rows }]) => ({ from: rows.from.filter(isRowsId), to: rowsId(table) })),
    ...panels.map(([to, { values }]) => ({ from: values.from, to })),
  ]
    .flatMap(({ from, to }) => from.map((each) => ({ from: shown(each), to: shown(to) })))
    .filter(({ from, to }) => from !== to);
  const upstream = reachable(column, (id) => steps.filter(({ to }) => to === id).map(({ from }) => from));
  const downstream = reachable(column, (id) => steps.filter(({ from }) => from === id).map(({ to }) => to));
  const [before, after] = [new Set([column, ...upstream]), new Set([column, ...downstream])];
  return {
    column,
    upstream,
    downstream,
    decidesRowsOf: [...lineage.tables, ...panels]
      .filter(([, { rows }]) => rows.from.some((id) => after.has(shown(id))))
      .map(([name]) => name),
    edges: steps.filter(({ from, to }) => before.has(to) || after.has(from)),
  };
}
