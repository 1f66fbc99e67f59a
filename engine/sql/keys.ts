import {
  columnId,
  equalColumns,
  leafOf,
  positionOf,
  type ColumnId,
  type Leaf,
  type Select,
  type Value,
} from './relation.js';

type Joined = Pick<Select, 'leaves' | 'equalities'>;

/** Whether the values of `columns` leave at most one row of the joined leaves. */
export function identifiesRow(joined: Joined, columns: ColumnId[]): boolean {
  const { leaves } = joined;
  const known = new Set(columns.flatMap((column) => equalColumns(joined, column)));
  const isKnown = ({ role, links }: Leaf, leaf: number, position: number): boolean =>
    role === 'inner'
      ? known.has(columnId(leaf, position))
      : links.some(({ own, other }) => own === position && known.has(other)) ||
        (role === 'linked' && known.has(columnId(leaf, position)));
  const open = new Set([...leaves.keys()].filter((leaf) => !leaves[leaf]!.isLookup));
  for (;;) {
    const next = [...open].find((leaf) =>
      leaves[leaf]!.relation.keys.some((key) => key.every((position) => isKnown(leaves[leaf]!, leaf, position))),
    );
    if (next === undefined) return open.size === 0;
    open.delete(next);
    for (const position of leaves[next]!.columns.keys())
      equalColumns(joined, columnId(next, position)).forEach((column) => known.add(column));
  }
}

/** The keys of a SELECT that does not group: one inner leaf's key, or those of all its inner leaves together. */
export function joinedKeys(joined: Joined, outputs: (Value | undefined)[]): number[][] {
  const outputOf = (column: ColumnId): number => {
    const equal = equalColumns(joined, column);
    return outputs.findIndex((value) => value?.column !== undefined && equal.includes(value.column));
  };
  const keysByLeaf = joined.leaves.map(({ role, relation }, leaf) =>
    role === 'inner' ? relation.keys.map((key) => key.map((position) => columnId(leaf, position))) : [],
  );
  return [...keysByLeaf.flat(), keysByLeaf.flatMap((keys) => keys[0] ?? [])]
    .filter((key) => key.length > 0 && key.every((column) => outputOf(column) >= 0) && identifiesRow(joined, key))
    .map((key) => [...new Set(key.map(outputOf))]);
}

/** Whether a value reads only columns that keep rows apart in their own relations. */
export function readsSeparating(leaves: Leaf[], { columns }: Value): boolean {
  return columns?.every((id) => leaves[leafOf(id)]!.relation.separating.includes(positionOf(id))) ?? false;
}
