import {
  columnReference,
  findAll,
  selectNode,
  type Expression,
  type QueryNode,
  wholeNumberOf,
} from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import { isAggregate, isUnnest, isWindow, ownCalls } from '../platform/duckdb/functions.js';
import type { Names } from './names.js';
import type { Grouping, Leaf, Value } from './relation.js';

/** One for each output column. Undefined where its expression cannot be told. */
export type Outputs = (Value | undefined)[];

function starColumns(star: Expression, columns: string[]): (Expression | undefined)[] {
  const isPlain =
    star.class === 'STAR' && !star.alias && !star.rename_list?.length && !star.qualified_exclude_list?.length;
  const lowered = columns.map((name) => name.toLowerCase());
  return lowered.map((name) => {
    if (!isPlain || lowered.indexOf(name) !== lowered.lastIndexOf(name)) return undefined;
    const replaced = findAll(star, (node) => Boolean(node.replace_list?.length)).flatMap((node) => node.replace_list!);
    const replacement = replaced.find(({ key }) => key.toLowerCase() === name)?.value;
    if (star.columns)
      return replacement || findAll(star, (node) => Boolean(node.relation_name || node.rename_list?.length)).length > 0
        ? undefined
        : columnReference(name);
    return replacement ?? (star.relation_name ? columnReference(star.relation_name, name) : columnReference(name));
  });
}

/** Resolves the select list, with stars expanded, and teaches `names` its aliases. */
export async function readOutputs(
  binder: Binder,
  node: QueryNode,
  leaves: Leaf[],
  names: Names,
): Promise<Outputs | undefined> {
  const outputs: Outputs = [];
  for (const item of node.select_list!) {
    const stars = ownCalls(item, (part) => part.class === 'STAR');
    if (stars.length === 0 && !isUnnest(item)) {
      const value = names.resolve(item);
      outputs.push(value);
      if (item.alias) names.aliases.set(item.alias.toLowerCase(), value);
      continue;
    }
    // Only DuckDB knows how many columns these give: `unnest` of a struct gives one for each field.
    const alone = stars.length > 0 ? item : names.resolve(item).tree;
    const columns = await binder.tryColumns(await binder.sqlOf(selectNode(node.from_table!, [alone])), leaves);
    if (!columns) return undefined;
    const expanded = starColumns(
      item,
      columns.map(({ name }) => name),
    );
    outputs.push(...expanded.map((expression) => expression && names.resolve(expression)));
  }
  return outputs;
}

/** A term of GROUP BY or DISTINCT ON, which may be a position in the select list. */
export function listedValue(term: Expression, outputs: Outputs, names: Names): Value | undefined {
  const position = wholeNumberOf(term);
  return position ? outputs[position - 1] : names.resolve(term);
}

export function readGrouping(node: QueryNode, outputs: Outputs, names: Names): Grouping | undefined {
  const aggregates = ownCalls([node.select_list, node.having, node.qualify, node.modifiers], isAggregate);
  const isGroupByAll = node.aggregate_handling === 'FORCE_AGGREGATES';
  if (!isGroupByAll && aggregates.length === 0 && node.group_sets!.length === 0 && !node.having) return undefined;

  const isGroup = (value: Value | undefined): boolean =>
    !value ||
    (ownCalls(value.tree, (part) => isAggregate(part) || isWindow(part)).length === 0 && value.columns?.length !== 0);
  const terms = isGroupByAll
    ? outputs.filter(isGroup)
    : node.group_expressions!.map((term) => listedValue(term, outputs, names));
  const groups = [...new Map(terms.flatMap((term) => (term ? [[term.id, term] as const] : []))).values()];
  const positionsOf = (set: Outputs): number[] =>
    [...groups.keys()].filter((index) => set.some((term) => term?.id === groups[index]!.id));
  const sets = node.group_sets!.map((set) => positionsOf(set.map((index) => terms[Number(index['#'])])));
  return {
    groups,
    sets: isGroupByAll || sets.length === 0 ? [positionsOf(terms)] : sets,
    aggregates,
    isComplete: terms.every((term) => term !== undefined),
  };
}
