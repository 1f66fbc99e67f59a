// Where each of a table's rows is one group's totals and nothing else, only the groups that changed are read and written.
import type { TablePlan } from '../definition/table.js';
import { isWindow, ownCalls } from '../duckdb/functions.js';
import { within, type Scope } from '../lake/scope.js';
import { isEncoded } from '../lake/stored-types.js';
import { identifiers } from '../support/sql.js';
import { adjustedTotals, changedTotals, groupNames } from './adjust-totals.js';
import { isComparable } from './by-key.js';
import { unionAll } from './differences.js';
import { storedName } from './kept-totals.js';
import type { InputChanges } from './narrowing.js';
import type { Relation } from './relation.js';
import type { Scratch } from './scratch.js';
import type { Totals } from './totals.js';

/** The table's column for each group of `totals`. Undefined if one has none, or a row depends on other groups. */
export function groupColumns(
  root: Relation,
  table: Pick<TablePlan, 'columns' | 'key'>,
  totals: Totals,
): string[] | undefined {
  const { select, summedLeaves } = totals;
  const { node, outputs } = select.parts;
  const standsAlone =
    select === root &&
    summedLeaves.length === select.leaves.length &&
    node.modifiers.every(({ type }) => type === 'ORDER_MODIFIER') &&
    ownCalls([node.select_list, node.qualify], isWindow).length === 0;
  const positions = select.grouping!.groups.map(({ id }) => outputs.findIndex((output) => output?.id === id));
  const isUsable = (at: number): boolean => at >= 0 && isComparable(root, table, at) && !isEncoded(table.columns[at]!);
  if (
    !standsAlone ||
    positions.length === 0 ||
    !positions.every(isUsable) ||
    new Set(positions).size < positions.length
  )
    return undefined;
  return positions.map((at) => table.columns[at]!.name);
}

/** The new totals of the groups that `changes` touch, and those groups as a scope of the table and of its stored totals. */
export async function touchedTotals(
  totals: Totals,
  columns: string[],
  { kept, changes, scratch }: { kept: string; changes: InputChanges; scratch: Scratch },
): Promise<{ rows: string; ofTable: Scope; ofStored: Scope }> {
  const changed = await scratch.keep(`from ${unionAll(await changedTotals(totals, changes, scratch))}`);
  const groups = groupNames(totals);
  const scopeAs = (names: string[]): Promise<Scope> =>
    scratch.scope(`from (select ${groups.join(', ')} from ${changed}) _groups(${identifiers(names)})`, names);
  const touched = await scopeAs(groups);
  const adjusted = await adjustedTotals(totals, { kept: within(kept, touched), changed: [changed] }, changes, scratch);
  return {
    // Summing a group afresh may bring its neighbours along.
    rows: await scratch.keep(`from ${within(adjusted, touched)}`),
    ofTable: await scopeAs(columns),
    ofStored: await scopeAs(groups.map((name) => storedName(name, 0))),
  };
}
