import { findAll, type TreeNode } from './syntax-tree.js';

// What is known of DuckDB's functions. Asking its catalog would cost each command 0.1 s, so a test does that instead.

const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

/** They give the same value in whatever order the rows come. */
const EXACT_AGGREGATES = words(`
  bit_and bit_or bit_xor bool_and bool_or count count_if count_star countif histogram histogram_exact mad max median min
  quantile quantile_cont quantile_disc regr_count`);

/** On floating-point numbers, the order of the rows changes their last digits. */
const ROUNDING_AGGREGATES = words(`
  avg corr covar_pop covar_samp entropy favg fsum geomean geometric_mean kahan_sum kurtosis kurtosis_pop mean product
  regr_avgx regr_avgy regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy sem skewness stddev stddev_pop
  stddev_samp sum sum_no_overflow sumkahan var_pop var_samp variance wavg weighted_avg`);

const ORDER_DEPENDENT_AGGREGATES = words(`
  any_value approx_count_distinct approx_quantile approx_top_k arbitrary arg_max arg_max_null arg_max_nulls_last arg_min
  arg_min_null arg_min_nulls_last argmax argmin array_agg bitstring_agg first group_concat json_group_array
  json_group_object json_group_structure last list listagg max_by min_by mode reservoir_quantile string_agg`);

/** Window functions that give tied rows the same value. */
const RANKS = words('cume_dist dense_rank percent_rank rank rank_dense');

const UNNESTING = words('unnest unlist generate_subscripts regexp_split_to_table');
const RANDOM = words('random uuid uuidv4 uuidv7 gen_random_uuid nextval');
const CLOCK_KEYWORDS = words('current_date current_time current_timestamp localtime localtimestamp');
const CLOCK_FUNCTIONS = words(`
  ago current_date current_localtime current_localtimestamp get_current_time get_current_timestamp logical_date now
  pg_conf_load_time pg_postmaster_start_time today transaction_timestamp`);

/** They tell of the session, its catalog or the way that a query is run. */
const SESSION_FUNCTIONS = words(`
  alias current_catalog current_connection_id current_database current_query current_query_id current_schema current_schemas
  current_setting current_transaction_id currval format_type get_block_size getvariable in_search_path pg_get_constraintdef
  pg_get_viewdef stats txid_current vector_type version`);

/** Table functions that read nothing but their arguments. */
const PURE_TABLE_FUNCTIONS = words('generate_series json_each json_tree range repeat repeat_row unnest');

export const functionName = (node: TreeNode): string => node.function_name?.toLowerCase() ?? '';
const isCallOf = (names: Set<string>, node: TreeNode): boolean => names.has(functionName(node));

export const isSubquery = (node: TreeNode): boolean => node.class === 'SUBQUERY';
export const isWindow = (node: TreeNode): boolean => node.class === 'WINDOW';
export const isUnnest = (node: TreeNode): boolean => isCallOf(UNNESTING, node);
export const isRandom = (node: TreeNode): boolean => isCallOf(RANDOM, node);
export const isRank = (node: TreeNode): boolean => isCallOf(RANKS, node);
export const isRounding = (node: TreeNode): boolean => isCallOf(ROUNDING_AGGREGATES, node);

/** For an aggregate, or a window function over a given set of rows. */
export const ignoresOrder = (node: TreeNode): boolean => isCallOf(EXACT_AGGREGATES, node) || isRounding(node);

export function isAggregate(node: TreeNode): boolean {
  return node.class === 'FUNCTION' && (ignoresOrder(node) || isCallOf(ORDER_DEPENDENT_AGGREGATES, node));
}

/** A call as messages show it. */
export const callName = (node: TreeNode): string =>
  `${functionName(node).replace('count_star', 'count')}(${node.distinct ? 'distinct' : ''})`;

/** The calls in one SELECT's own expressions, not those of its subqueries. */
export const ownCalls = (tree: unknown, test: (node: TreeNode) => boolean): TreeNode[] =>
  findAll(tree, test, isSubquery);

/** What a query reads that can change while its tables do not: the clock, or a file. */
export function outsideRead(tree: unknown): string | undefined {
  const keyword = (node: TreeNode): string => (node.column_names?.length === 1 && node.column_names[0]!) || '';
  const [clock] = findAll(
    tree,
    (node) =>
      CLOCK_KEYWORDS.has(keyword(node).toLowerCase()) ||
      isCallOf(CLOCK_FUNCTIONS, node) ||
      (functionName(node) === 'age' && node.children?.length === 1),
  );
  if (clock) return `${keyword(clock) || callName(clock)} changes with time`;
  const [reader] = findAll(
    tree,
    (node) =>
      isCallOf(SESSION_FUNCTIONS, node) ||
      (node.type === 'TABLE_FUNCTION' && !isCallOf(PURE_TABLE_FUNCTIONS, node.function!)),
  );
  return reader && `${callName(reader.function ?? reader)} reads outside the pipeline`;
}
