// The analysis reads only some fields of DuckDB's syntax tree, and would take a clause that it overlooks for a simpler one.
// So all that it understands is listed here, and any other node, field or flag means a full refresh.
import type { TreeNode } from '../platform/duckdb/syntax-tree.js';

/** The fields that a kind of node may fill. One that is followed by `=` may have only those values. */
const KNOWN: Record<string, string> = {
  SELECT_NODE: `modifiers cte_map select_list from_table where_clause group_expressions group_sets having qualify
    aggregate_handling=STANDARD_HANDLING|FORCE_AGGREGATES`,
  SET_OPERATION_NODE: 'modifiers cte_map left right setop_all setop_type=UNION|UNION_BY_NAME|EXCEPT|INTERSECT',
  DISTINCT_MODIFIER: 'distinct_on_targets',
  LIMIT_MODIFIER: 'limit offset',
  LIMIT_PERCENT_MODIFIER: 'limit offset',
  ORDER_MODIFIER: 'orders',
  ORDER_DEFAULT: 'expression null_order',
  ASCENDING: 'expression null_order',
  DESCENDING: 'expression null_order',

  EMPTY: '',
  BASE_TABLE: 'alias table_name column_name_alias',
  EXPRESSION_LIST: 'alias values',
  JOIN: 'left right condition using_columns join_type=INNER|LEFT|RIGHT|FULL|SEMI|ANTI ref_type=REGULAR|NATURAL|CROSS|ASOF',
  PIVOT: 'alias source unpivot_names pivots include_nulls',
  TABLE_FUNCTION: 'alias function column_name_alias with_ordinality',
  SUBQUERY: 'alias subquery column_name_alias child comparison_type subquery_type=SCALAR|EXISTS|ANY',

  BETWEEN: 'alias type input lower upper',
  CASE: 'alias type case_checks else_expr',
  CAST: 'alias type child cast_type try_cast',
  COLUMN_REF: 'alias column_names',
  COMPARISON: 'alias type left right',
  CONJUNCTION: 'alias type children',
  CONSTANT: 'alias type value',
  FUNCTION: 'alias function_name schema children filter order_bys distinct is_operator',
  LAMBDA: 'alias lhs expr',
  OPERATOR: `alias children type=COMPARE_IN|COMPARE_NOT_IN|OPERATOR_NOT|OPERATOR_IS_NULL|OPERATOR_IS_NOT_NULL|OPERATOR_COALESCE|OPERATOR_TRY|OPERATOR_UNPACK|ARRAY_CONSTRUCTOR|ARRAY_EXTRACT|ARRAY_SLICE|STRUCT_EXTRACT|GROUPING_FUNCTION`,
  STAR: 'alias relation_name columns expr exclude_list qualified_exclude_list replace_list rename_list',
  WINDOW: `alias type function_name children partitions orders start end start_expr end_expr offset_expr default_expr
    filter_expr ignore_nulls distinct exclude_clause`,

  // Objects without a type, which only hold the parts of a CTE, subquery, CASE, REPLACE or UNPIVOT.
  '': 'map key value aliases query materialized node when_expr then_expr unpivot_names entries values star_expr alias',
};

/** They hold types, names and constants, and no syntax. */
const DATA =
  /^(CAST\.cast_type|CONSTANT\.value|SELECT_NODE\.group_sets|STAR\.(rename|qualified_exclude)_list|\.values)$/;

/** In users' words, where the tree's own would not do. */
const REASONS: Record<string, string> = {
  RECURSIVE_CTE_NODE: 'it has a recursive CTE',
  COLLATE: 'COLLATE changes which values are equal',
  POSITIONAL_REFERENCE: 'it names a column by its position, as in #1',
  sample: 'it takes a sample',
  aggregates: 'it has a PIVOT',
  arg_orders: 'a window function has an ORDER BY among its arguments',
};

const RULES = new Map(
  Object.entries(KNOWN).map(([kind, fields]) => [
    kind,
    new Map(fields.split(/\s+/).map((field) => [field.split('=')[0]!, field.split('=')[1]?.split('|')])),
  ]),
);

const isUnset = (value: unknown): boolean => !value || (Array.isArray(value) && value.length === 0);

/** The first thing in a syntax tree that the analysis does not know, in words. */
export function unknownSyntax(tree: unknown): string | undefined {
  if (typeof tree !== 'object' || tree === null) return undefined;
  if (Array.isArray(tree)) return tree.map(unknownSyntax).find(Boolean);
  const node: TreeNode = tree;
  const kind = node.class ?? node.type ?? '';
  const rules = RULES.get(kind);
  if (!rules) return REASONS[kind] ?? `its syntax is not analysed (${kind})`;
  for (const [field, value] of Object.entries(node)) {
    if (isUnset(value) || value === kind) continue;
    if (!rules.has(field) || rules.get(field)?.includes(value as string) === false)
      return (
        REASONS[field] ??
        `its syntax is not analysed (${kind} with ${typeof value === 'string' ? `${field} ${value}` : field})`
      );
    const inner = DATA.test(`${kind}.${field}`) ? undefined : unknownSyntax(value);
    if (inner) return inner;
  }
  return undefined;
}
