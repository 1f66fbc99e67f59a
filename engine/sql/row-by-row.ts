import { isAggregate, isUnnest, isWindow, ownCalls } from '../platform/duckdb/functions.js';
import { findAll, type Expression, type FromItem, type QueryNode } from '../platform/duckdb/syntax-tree.js';

// This works on the syntax alone, without binding, because every run asks it of every table that reads a source.

const same = (a: string | undefined, b: string): boolean => a?.toLowerCase() === b.toLowerCase();

/** By name: the tables and CTEs that read the input, and whether each has its rows one for one. */
type Readers = ReadonlyMap<string, boolean>;

const readsInput = (tree: unknown, readers: Readers): boolean =>
  findAll(tree, ({ table_name: name }) => name !== undefined && readers.has(name.toLowerCase())).length > 0;

/** The name under which a FROM clause has the input's rows one for one, if it has. */
function carrierIn(from: FromItem, readers: Readers, kept: string[]): string | undefined {
  if (from.sample || from.column_name_alias?.length) return undefined;
  if (from.table_name) return readers.get(from.table_name.toLowerCase()) ? from.alias || from.table_name : undefined;
  if (from.subquery) return keepsRows(from.subquery.node, readers, kept) ? from.alias : undefined;
  const isLookup =
    from.type === 'JOIN' && from.join_type === 'LEFT' && !readsInput([from.right, from.condition], readers);
  return isLookup ? carrierIn(from.left!, readers, kept) : undefined;
}

function passesThrough(list: Expression[], carrier: string, column: string): boolean {
  const isNamed = (item: Expression): boolean => same(item.alias || item.column_names?.at(-1), column);
  const named = list.filter(isNamed);
  if (named.length > 0)
    return named.every(
      ({ column_names: names }) => same(names?.at(-1), column) && (names!.length === 1 || same(names![0], carrier)),
    );
  return list.some(
    ({ type, columns, relation_name: relation, ...changes }) =>
      type === 'STAR' &&
      !columns &&
      (!relation || same(relation, carrier)) &&
      !changes.replace_list?.some(({ key }) => same(key, column)) &&
      !JSON.stringify([changes.rename_list, changes.exclude_list, changes.qualified_exclude_list])
        .toLowerCase()
        .includes(JSON.stringify(column)),
  );
}

function keepsRows(node: QueryNode, outer: Readers, kept: string[]): boolean {
  const readers = new Map(outer);
  for (const { key, value } of node.cte_map.map) {
    const { query, aliases } = value;
    if (readsInput(query, readers))
      readers.set(key.toLowerCase(), aliases.length === 0 && keepsRows(query.node, readers, kept));
    else readers.delete(key.toLowerCase());
  }
  const { select_list: list, from_table: from, modifiers } = node;
  if (!list || !from || node.where_clause || node.having || node.qualify || node.sample) return false;
  const carrier = carrierIn(from, readers, kept);
  return (
    carrier !== undefined &&
    node.group_sets?.length === 0 &&
    node.aggregate_handling === 'STANDARD_HANDLING' &&
    modifiers.every(({ type }) => type === 'ORDER_MODIFIER') &&
    ownCalls(list, (call) => isAggregate(call) || isWindow(call) || isUnnest(call)).length === 0 &&
    !readsInput(list, readers) &&
    kept.every((column) => passesThrough(list, carrier, column))
  );
}

/**
 * Whether a query turns each row of `input` into a row of its own, without looking at the others, and passes on the
 * columns `kept` unchanged. A left join counts as a lookup, so the caller must see that it repeats no row.
 */
export function isRowByRow(tree: QueryNode, input: string, kept: string[]): boolean {
  return keepsRows(tree, new Map([[input, true]]), kept);
}
