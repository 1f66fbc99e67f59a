import { fingerprint } from '../../platform/support/fingerprint.js';

/** Where a value, or a set of rows, comes from. */
export interface Trace {
  /** The columns that it is made from, as `table.column`. */
  from: string[];
  /** Equal under two definitions if it is computed in the same way from the same things. */
  signature: string;
  /** It is the one column in `from`, unchanged. */
  isCopy?: boolean;
}

export interface TracedColumn extends Trace {
  name: string;
}

/** The result of a query, or an item of a FROM clause. */
export interface Traced {
  columns: TracedColumn[];
  /** What decides which rows it has: filters, joins and groups. */
  rows: Trace;
  /** Stands for the columns whose names the syntax does not tell, such as those of a table function. */
  others?: Trace;
}

/** Stands in `from` for a table's rows as such, which a count is made from. */
export const rowsId = (table: string): string => `${table}.*`;
export const isRowsId = (id: string): boolean => id.endsWith('.*');

/** Something made from `parts` in the way that `how` describes. */
export function combined(how: unknown, parts: Trace[]): Trace {
  return {
    from: [...new Set(parts.flatMap(({ from }) => from))],
    signature: fingerprint([how, parts.map(({ signature }) => signature)]),
  };
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const columnNamed = (columns: TracedColumn[], name: string): TracedColumn | undefined =>
  columns.find((column) => sameName(column.name, name));

export function renamed(relation: Traced, names: string[] = []): Traced {
  const { columns, others } = relation;
  const added = others ? names.slice(columns.length).map((name) => ({ ...others, name })) : [];
  return {
    ...relation,
    columns: [...columns.map((column, at) => ({ ...column, name: names[at] ?? column.name })), ...added],
  };
}

/** All that a relation gives, whether or not its columns are known by name. */
export const everything = ({ columns, others }: Pick<Traced, 'columns' | 'others'>): Trace[] => [
  ...columns,
  ...(others ? [others] : []),
];
