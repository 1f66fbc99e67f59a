import type { Column } from '../definition/table.js';
import type { Expression, QueryNode, TreeNode } from '../platform/duckdb/syntax-tree.js';

/** Thrown where a query cannot be shown to allow a shortcut. Its message names the clause, for users. */
export class Unprovable extends Error {
  override name = 'Unprovable';
}

/** A query, or a table, CTE or subquery within one. Columns are known by their position. */
export type Relation = InputTable | Select | SetOperation;

interface Facts {
  columns: Column[];
  /** The pipeline's tables that it reads, at any depth. */
  reads: string[];
  /** Sets of columns on which no two rows agree. */
  keys: number[][];
  /** Columns that keep rows apart all the way down: rows with one value never affect rows with another. */
  separating: number[];
  /** Set if two runs on the same rows may give different results, at any depth. It says why. */
  orderDependence?: string;
  /** The same, for differences in the last digits of floating-point numbers. */
  rounding?: string;
  /** Columns in which a group of zeros may show as 0.0 or as -0.0. */
  eitherZero: number[];
}

export interface InputTable extends Facts {
  kind: 'table';
  name: string;
}

/** A column of a leaf, as `leaf:column`. */
export type ColumnId = `${number}:${number}`;

export const columnId = (leaf: number, column: number): ColumnId => `${leaf}:${column}`;
export const leafOf = (id: ColumnId): number => Number(id.split(':')[0]);
export const positionOf = (id: ColumnId): number => Number(id.split(':')[1]);

/** A condition that joined rows must meet, and the column that each name in it means. */
export interface Condition {
  tree: Expression;
  find(reference: Expression): ColumnId | undefined;
}

/** A relation that a SELECT reads directly. */
export interface Leaf {
  /** What stands for it in the SELECT's SQL. */
  token: string;
  alias: string;
  relation: Relation;
  /** Its columns under the names that the SELECT sees. */
  columns: Column[];
  /**
   * - `inner`: each result row comes from one of its rows.
   * - `linked`: a row is looked up in it by `links`, as in a left join, `in` or `exists`.
   * - `whole`: any result row may depend on any of its rows.
   */
  role: 'inner' | 'linked' | 'whole';
  /** For messages: the clause that gave it its role. */
  clause?: string;
  /** Its columns that must equal a column of another leaf. */
  links: { own: number; other: ColumnId }[];
  /** For a side of a full join: the other side's columns that its own must equal. Rows meet only if they agree on those. */
  opposite?: { own: number; other: ColumnId }[];
  /** Unless it is inner: the conditions by which its rows are looked up. */
  joinedOn?: Condition[];
  /** Whether it only filters or computes a value, and so adds neither rows nor columns. */
  isLookup: boolean;
}

/** An expression of a SELECT, with aliases replaced and columns qualified. */
export interface Value {
  tree: Expression;
  /** The same for equal expressions. */
  id: string;
  /** Set if it is just a column. */
  column?: ColumnId;
  /** The columns that it reads. Undefined if they are not all known. */
  columns?: ColumnId[];
}

/** A value that can be worked out from one row before any grouping, with its SQL. */
export interface RowValue extends Value {
  sql: string;
  type: string;
}

export interface Grouping {
  groups: Value[];
  /** Each grouping set, as positions in `groups`. */
  sets: number[][];
  aggregates: TreeNode[];
  /** False if some of the groups could not be told. */
  isComplete: boolean;
}

export interface Select extends Facts {
  kind: 'select';
  leaves: Leaf[];
  /** Its SQL, with a token for each leaf and `ROW_FILTER` in the WHERE clause. */
  template: string;
  /** Its FROM and WHERE clauses alone, in the same form. */
  rowsTemplate: string;
  /** Its tree with tokens for leaves, the expression of each output column, and what names mean in it. */
  parts: { node: QueryNode; outputs: (Value | undefined)[]; names: { resolve(expression: Expression): Value } };
  /** Pairs of columns of inner leaves that are equal in every row. */
  equalities: [ColumnId, ColumnId][];
  /** Those of its WHERE clause and inner joins. */
  conditions: Condition[];
  /** By output column: its expression, if rows that differ in it never meet in this SELECT. */
  separators: (RowValue | undefined)[];
  /** Set if rows meet in this SELECT: in a group, a window, DISTINCT or LIMIT. */
  mixing?: {
    /** For messages: the clause that mixes most. */
    clause: string;
    /** Expressions on which rows that meet agree. They need not be in the result. */
    partition: RowValue[];
  };
  grouping?: Grouping;
  /** `orderDependence`, for this SELECT alone. */
  ownOrderDependence?: string;
  /** Whether it keeps any one of equal values that look different. */
  picksSpelling: boolean;
  /** Whether a row of its leaves may give several, as in `unnest`. */
  multipliesRows: boolean;
}

export interface SetOperation extends Facts {
  kind: 'set';
  template: string;
  /** `positions` gives, for each output column, the branch's column of the same type. */
  leaves: { token: string; relation: Relation; positions: (number | undefined)[] }[];
  /** Whether it is UNION ALL, in which rows never meet. */
  isConcatenation: boolean;
  /** Columns on which rows that meet agree. */
  separators: number[];
  ownOrderDependence?: string;
}

/** Names in templates start with this, and no query that has it is rewritten. */
export const TOKEN_PREFIX = '_headrace_';
export const ROW_FILTER = `${TOKEN_PREFIX}filter`;

/** What to put in a template: a relation for each leaf, and a condition on the joined rows. */
export interface Filling {
  leaves: string[];
  filter?: string;
}

export function fill(template: string, leaves: readonly { token: string }[], filling: Filling): string {
  return template.replace(new RegExp(`${TOKEN_PREFIX}(?:filter|leaf_\\d+)\\b`, 'g'), (token) =>
    token === ROW_FILTER
      ? (filling.filter ?? 'true')
      : filling.leaves[leaves.findIndex((leaf) => leaf.token === token)]!,
  );
}

/** The SQL of a relation, with `tableSql` for each of the pipeline's tables. */
export function relationSql(relation: Relation, tableSql: (name: string) => string): string {
  if (relation.kind === 'table') return tableSql(relation.name);
  const leaves = relation.leaves.map((leaf) => relationSql(leaf.relation, tableSql));
  return `(${fill(relation.template, relation.leaves, { leaves })})`;
}

/** `column` and those that equal it in every row. */
export function equalColumns({ equalities }: Pick<Select, 'equalities'>, column: ColumnId): ColumnId[] {
  const found = new Set([column]);
  for (const member of found)
    for (const pair of equalities) if (pair.includes(member)) pair.forEach((other) => found.add(other));
  return [...found];
}

/** The column of a leaf that has `value` in every row of that leaf which bears on a result row. */
export function carrierOf(select: Select, leaf: number, value: Value): number | undefined {
  if (!value.column) return undefined;
  const equal = equalColumns(select, value.column);
  const { role, links } = select.leaves[leaf]!;
  if (role === 'linked') return links.find(({ other }) => equal.includes(other))?.own;
  const own = role === 'inner' ? equal.find((id) => leafOf(id) === leaf) : undefined;
  return own && positionOf(own);
}
