import { functionName, isAggregate, isRounding, isWindow, ownCalls } from '../platform/duckdb/functions.js';
import { findAll, type TreeNode } from '../platform/duckdb/syntax-tree.js';
import { hasSignedZero, hasSpellings, showsSignOfZero } from './equal-values.js';
import { Unprovable, type Select, type Value } from './relation.js';
import type { RowReader } from './row-reader.js';

type Clauses = Pick<Select, 'columns' | 'leaves' | 'grouping' | 'parts'>;

/** Finds where a SELECT lets one of several equal values stand for all, and whether it can matter which. */
export async function representativesOf(
  { columns, leaves, grouping, parts: { node, outputs, names } }: Clauses,
  rows: RowReader,
  isDistinct: boolean,
): Promise<Pick<Select, 'eitherZero' | 'picksSpelling'>> {
  const typeOf = async (value: Value): Promise<string> => (await rows.read(value))?.type ?? '';
  const ownZeros = new Set<string>();
  let isSpelt = isDistinct && columns.some(({ type }) => hasSpellings(type));
  for (const group of grouping?.groups ?? []) {
    const type = await typeOf(group);
    isSpelt ||= hasSpellings(type);
    if (hasSignedZero(type)) ownZeros.add(group.id);
  }
  const picksValue = (call: TreeNode): boolean =>
    (isAggregate(call) || isWindow(call)) && !isRounding(call) && !functionName(call).startsWith('count');
  for (const { children: [argument] = [] } of ownCalls([node.select_list, node.having, node.qualify], picksValue))
    if (argument) isSpelt ||= hasSpellings(await typeOf(names.resolve(argument)));

  // By name alone, which also finds them inside subqueries and lambdas.
  const zeroNames = new Set(
    leaves.flatMap((leaf) => leaf.relation.eitherZero.map((at) => leaf.columns[at]!.name.toLowerCase())),
  );
  const isZero = (part: TreeNode): boolean =>
    (part.column_names?.some((name) => zeroNames.has(name.toLowerCase())) ?? false) ||
    (part.class === 'STAR' && zeroNames.size + ownZeros.size > 0) ||
    (ownZeros.size > 0 && part.class !== undefined && ownZeros.has(JSON.stringify({ ...part, alias: '' })));
  const resolved = [node.where_clause, node.having, node.qualify].map((clause) => clause && names.resolve(clause).tree);
  if (showsSignOfZero([node, resolved, outputs.map((output) => output?.tree)], isZero))
    throw new Unprovable('it may keep 0.0 or -0.0 for a group, and then tells them apart');
  const mayBeEither = (at: number): boolean =>
    isDistinct || findAll(outputs[at]?.tree ?? node.select_list, isZero).length > 0;
  return {
    eitherZero: [...columns.keys()].filter((at) => hasSignedZero(columns[at]!.type) && mayBeEither(at)),
    picksSpelling: isSpelt,
  };
}
