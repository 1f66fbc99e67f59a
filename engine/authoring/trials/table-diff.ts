import { NUMBER_TYPE } from '../../definition/compile-table.js';
import { namesOf } from '../../definition/lookup.js';
import { typedColumns } from '../../definition/query.js';
import type { Column } from '../../definition/table.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import type { Json, Row } from '../../platform/duckdb/values.js';
import { repeatedKey } from '../../lake/table-writer.js';
import { identifier, identifiers, sameValues } from '../../platform/support/sql.js';
import { areAlike, compareRows, unmatchedRows } from '../verification/compare.js';

const EXAMPLES = 3;

/** One version of a table. */
export interface Side {
  rows: string;
  columns: Column[];
}

export interface ColumnDiff {
  name: string;
  /** The rows in which it has another value. Null without a key, since rows cannot then be paired. */
  changed: number | null;
  nulls: { before: number; after: number };
  /** For a number: its sum over all rows. */
  total?: { before: number | null; after: number | null };
  /** For a number in a table with a key: the change in one row that is furthest from 0. */
  largestChange?: number | null;
}

export interface RowsDiff {
  rows: { before: number; after: number };
  /** The columns by which rows were paired. Without any, a changed row counts as one removed and one added. */
  key: string[];
  added: number;
  removed: number;
  /** Rows that differ in a column which both versions have. */
  changed: number;
  addedColumns: Column[];
  removedColumns: Column[];
  retypedColumns: { name: string; before: string; after: string }[];
  /** Those whose values differ. */
  columns: ColumnDiff[];
  examples: { added: Row[]; removed: Row[]; changed: { key: Row; before: Row; after: Row }[] };
}

const isNumber = (type: string): boolean => NUMBER_TYPE.test(type);

/** The type in which values of two types are compared. */
function commonType(a: string, b: string): string {
  if (a === b) return a;
  if (isNumber(a) && isNumber(b)) {
    const float = ['FLOAT', 'DOUBLE'].find((type) => [a, b].includes(type));
    const scales = [a, b].map((type) => Number(/,(\d+)\)/.exec(type)?.[1] ?? 0));
    return float ?? `DECIMAL(38,${Math.max(...scales)})`;
  }
  return [a, b].every((type) => /^(DATE|TIMESTAMP)$/.test(type)) ? 'TIMESTAMP' : 'VARCHAR';
}

interface Summary {
  rows: number;
  columns: { nulls: number; total: number | null }[];
}

async function summarise(session: Session, rows: string, columns: Column[]): Promise<Summary> {
  const figures = columns.map(({ name, type }) => {
    const value = identifier(name);
    const total = isNumber(type) ? `fsum(${value}::double)` : 'null::double';
    return `{nulls: count(*) - count(${value}), total: ${total}}`;
  });
  return session.one<Summary>(`select count(*) as rows, [${figures.join(', ')}] as columns from ${rows}`);
}

type Found = Pick<RowsDiff, 'added' | 'removed' | 'changed' | 'examples'> & {
  /** The columns whose values differ. Only rows that are paired by a key tell in how many, and by how much. */
  changes: { column: Column; count: number | null; largest?: number | null }[];
};

async function compareByKey(
  session: Session,
  before: string,
  after: string,
  columns: Column[],
  key: string[],
): Promise<Found> {
  const differs = ({ name, type }: Column): string =>
    `not ${areAlike(identifier('b', name), identifier('a', name), type)}`;
  const anyDiffers = (some: Column[]): string => some.map(differs).join(' or ') || 'false';
  const pairs = `${before} b join ${after} a on ${sameValues(key, 'b', 'a')}`;
  const perColumn = columns.map((column) => {
    const change = `${identifier('a', column.name)}::double - ${identifier('b', column.name)}::double`;
    const largest = isNumber(column.type)
      ? `arg_max(${change}, abs(${change})) filter (${differs(column)})`
      : 'null::double';
    return `{count: count(*) filter (${differs(column)}), largest: ${largest}}`;
  });
  const { paired, changed, figures, rowsBefore, rowsAfter } = await session.one<
    Record<'paired' | 'changed' | 'rowsBefore' | 'rowsAfter', number> & {
      figures: { count: number; largest: number | null }[];
    }
  >(`
    select count(*) as paired, count(*) filter (${anyDiffers(columns)}) as changed, [${perColumn.join(', ')}] as figures,
      (select count(*) from ${before}) as "rowsBefore", (select count(*) from ${after}) as "rowsAfter"
    from ${pairs}`);
  const [added, removed] = [rowsAfter - paired, rowsBefore - paired];
  const lacking = (rows: string, others: string): Promise<Row[]> =>
    session.all(
      `from ${rows} a anti join ${others} b on ${sameValues(key, 'a', 'b')} order by ${identifiers(key)} limit ${EXAMPLES}`,
    );
  const addedRows = added > 0 ? await lacking(after, before) : [];
  const removedRows = removed > 0 ? await lacking(before, after) : [];

  const changes = columns.map((column, at) => ({ column, ...figures[at]! })).filter(({ count }) => count > 0);
  const moved = changes.map(({ column }) => column);
  const struct = (names: string[], value: (name: string) => string): string =>
    `{${names.map((name) => `${identifier(name)}: ${value(name)}`).join(', ')}}`;
  const names = moved.map(({ name }) => name);
  const found =
    changed === 0
      ? []
      : await session.all<{ key: Row; before: Row; after: Row; differs: Record<string, Json> }>(`
        select ${struct(key, (name) => identifier('a', name))} as key,
          ${struct(names, (name) => identifier('b', name))} as before, ${struct(names, (name) => identifier('a', name))} as after,
          ${struct(names, (name) => differs(moved[names.indexOf(name)]!))} as differs
        from ${pairs} where ${anyDiffers(moved)} order by 1 limit ${EXAMPLES}`);
  const examples = found.map((pair) => {
    const differing = (row: Row): Row => Object.fromEntries(Object.entries(row).filter(([name]) => pair.differs[name]));
    return { key: pair.key, before: differing(pair.before), after: differing(pair.after) };
  });
  return { added, removed, changed, changes, examples: { added: addedRows, removed: removedRows, changed: examples } };
}

async function compareWhole(session: Session, before: string, after: string, columns: Column[]): Promise<Found> {
  const { missing, extra } = await unmatchedRows(session, columns, after, before);
  await session.run(`
    create or replace temp table _added_rows as from ${missing};
    create or replace temp table _removed_rows as from ${extra}`);
  const [added, removed] = [await countRows(session, '_added_rows'), await countRows(session, '_removed_rows')];
  const changes: Found['changes'] = [];
  for (const column of added + removed > 0 ? columns : [])
    if (await compareRows(session, [column], '_added_rows', '_removed_rows')) changes.push({ column, count: null });
  const firstOf = (rows: string): Promise<Row[]> => session.all(`from ${rows} order by all limit 1`);
  const examples = { added: await firstOf('_added_rows'), removed: await firstOf('_removed_rows'), changed: [] };
  return { added, removed, changed: 0, changes, examples };
}

/** `keys` are tried in order. The first that is unique in both versions pairs their rows. */
export async function diffRows(session: Session, before: Side, after: Side, keys: string[][]): Promise<RowsDiff> {
  const typeIn = ({ columns }: Side, name: string): string | undefined =>
    columns.find((column) => column.name === name)?.type;
  const both = after.columns.flatMap(({ name, type }) => {
    const old = typeIn(before, name);
    return old ? { name, before: old, after: type } : [];
  });
  const shape = {
    addedColumns: after.columns.filter(({ name }) => !typeIn(before, name)),
    removedColumns: before.columns.filter(({ name }) => !typeIn(after, name)),
    retypedColumns: both.filter((column) => column.before !== column.after),
  };
  if (both.length === 0) {
    const rows = { before: await countRows(session, before.rows), after: await countRows(session, after.rows) };
    const examples = { added: await session.all(`from ${after.rows} limit ${EXAMPLES}`), removed: [], changed: [] };
    return { rows, key: [], added: rows.after, removed: rows.before, changed: 0, ...shape, columns: [], examples };
  }

  const columns = both.map((column) => ({ name: column.name, type: commonType(column.before, column.after) }));
  const [old, now] = [before, after].map(({ rows }) => `(select ${typedColumns(columns)} from ${rows})`) as [
    string,
    string,
  ];
  let key: string[] = [];
  for (const candidate of keys.filter((names) => names.every((name) => namesOf(columns).includes(name)))) {
    if (key.length > 0 || candidate.length === 0) continue;
    if (!(await repeatedKey(session, old, candidate)) && !(await repeatedKey(session, now, candidate))) key = candidate;
  }
  const { changes, ...found } = await (key.length > 0
    ? compareByKey(session, old, now, columns, key)
    : compareWhole(session, old, now, columns));
  const differing = changes.map(({ column }) => column);
  const [was, is] = [await summarise(session, old, differing), await summarise(session, now, differing)];
  const described = changes.map(({ column, count, largest }, at): ColumnDiff => {
    const [a, b] = [was.columns[at]!, is.columns[at]!];
    const amounts = isNumber(column.type) && { total: { before: a.total, after: b.total }, largestChange: largest };
    return { name: column.name, changed: count, nulls: { before: a.nulls, after: b.nulls }, ...amounts };
  });
  return { rows: { before: was.rows, after: is.rows }, key, ...found, ...shape, columns: described };
}

export const hasDifference = (diff: RowsDiff): boolean =>
  diff.added +
    diff.removed +
    diff.changed +
    diff.addedColumns.length +
    diff.removedColumns.length +
    diff.retypedColumns.length >
  0;
