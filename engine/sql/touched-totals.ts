// Where each of a table's rows comes from one group's totals and nothing else, only the groups that changed are read and written.
import type { TablePlan } from '../definition/table.js';
import { isWindow, ownCalls } from '../platform/duckdb/functions.js';
import { within, type KeyFilter } from '../lake/key-filter.js';
import { isEncoded } from '../lake/stored-types.js';
import { identifiers } from '../platform/support/sql.js';
import { adjustedTotals, groupNames } from './adjust-totals.js';
import { isComparable } from './by-key.js';
import { storedName } from './kept-totals.js';
import type { InputChanges } from './narrowing.js';
import { columnId, type Relation } from './relation.js';
import type { Scratch } from './scratch.js';
import type { Totals } from './totals.js';

/** The column of `relation` for each group of `totals`. Undefined if one has none, or a row depends on other groups. */
function groupPositions(relation: Relation, totals: Totals): number[] | undefined {
  if (relation.kind !== 'select') return undefined;
  const { leaves, separators, grouping, parts } = relation;
  let positions: number[] | undefined;
  if (relation === totals.select) {
    const { node, outputs } = parts;
    const standsAlone =
      totals.summedLeaves.length === leaves.length &&
      node.modifiers.every(({ type }) => type === 'ORDER_MODIFIER') &&
      ownCalls([node.select_list, node.qualify], isWindow).length === 0;
    if (standsAlone) positions = grouping!.groups.map(({ id }) => outputs.findIndex((output) => output?.id === id));
  } else if (leaves.length === 1 && leaves[0]!.role === 'inner') {
    positions = groupPositions(leaves[0]!.relation, totals)?.map((below) =>
      separators.findIndex((separator) => separator?.column === columnId(0, below)),
    );
  }
  return positions?.includes(-1) ? undefined : positions;
}

/** The table's column for each group of `totals`, if its rows can be replaced group by group. */
export function groupColumns(
  root: Relation,
  table: Pick<TablePlan, 'columns' | 'key'>,
  totals: Totals,
): string[] | undefined {
  const positions = groupPositions(root, totals);
  const isUsable = (at: number): boolean => isComparable(root, table, at) && !isEncoded(table.columns[at]!);
  if (!positions?.length || !positions.every(isUsable) || new Set(positions).size < positions.length) return undefined;
  return positions.map((at) => table.columns[at]!.name);
}

/** The new totals of the groups that `changes` touch, and those groups as a key filter of the table and of its stored totals. */
export async function touchedTotals(
  totals: Totals,
  columns: string[],
  { kept, changed }: { kept: string; changed: string },
  changes: InputChanges,
  scratch: Scratch,
): Promise<{ rows: string; ofTable: KeyFilter; ofStored: KeyFilter }> {
  const groups = groupNames(totals);
  const filterAs = (names: string[]): Promise<KeyFilter> =>
    scratch.keyFilter(`from (select ${groups.join(', ')} from ${changed}) _groups(${identifiers(names)})`, names);
  const touched = await filterAs(groups);
  const adjusted = await adjustedTotals(totals, { kept: within(kept, touched), changed }, changes, scratch);
  return {
    // Summing a group afresh may bring its neighbours along.
    rows: await scratch.keep(`from ${within(adjusted, touched)}`),
    ofTable: await filterAs(columns),
    ofStored: await filterAs(groups.map((name) => storedName(name, 0))),
  };
}
