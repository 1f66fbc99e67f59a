import { namesOf } from '../definition/lookup.js';
import { typedColumns } from '../definition/query.js';
import type { TablePlan } from '../definition/table.js';
import { rowHash } from '../lake/row-hash.js';
import { within, type KeyFilter } from '../lake/key-filter.js';
import { isEncoded } from '../lake/stored-types.js';
import { identifiers } from '../platform/support/sql.js';
import type { Beneath } from './analyse.js';
import { Differences, SIDES, unionAll } from './differences.js';
import { pick, type InputChanges } from './narrowing.js';
import { Unprovable, type Relation } from './relation.js';
import { DRY_RUN, type Scratch } from './scratch.js';

type Shape = Pick<TablePlan, 'columns' | 'key'>;

/** More columns narrow little further, and each makes the joins with the key filter dearer. */
const MAX_SCOPE_COLUMNS = 4;

/** The rows that replace those in `keyFilter`. */
export interface Replacement {
  rows: string;
  keyFilter: KeyFilter;
}

/** The columns by which rows are recomputed, or none where the changed rows are added and taken away as they are. */
export type FilterColumns = number[];

/** Whether the query's values in a column can be matched with the stored ones. */
export function isComparable({ columns }: Relation, table: Shape, at: number): boolean {
  const { type } = columns[at]!;
  return type === table.columns[at]!.type && !/[[(]|INTERVAL|JSON/.test(type.replace(/^DECIMAL.*/, ''));
}

const hasFullJoin = (relation: Relation): boolean =>
  relation.kind === 'select' &&
  !relation.mixing &&
  relation.leaves.some((leaf) => Boolean(leaf.opposite?.length) || hasFullJoin(leaf.relation));

/** The sets of columns worth trying, best first. Any of them gives right rows, if it can be proved at all. */
function candidates(root: Relation, table: Shape): FilterColumns[] {
  const { columns } = root;
  const isKeyed = (at: number): boolean => table.key.includes(table.columns[at]!.name);
  const isColumn = (at: number): boolean => root.kind !== 'select' || root.separators[at]?.column !== undefined;
  const isConstant = (at: number): boolean => root.kind === 'select' && root.separators[at]?.columns?.length === 0;
  const setsOf = (all: number[]): number[][] => {
    const usable = all.filter((at) => isComparable(root, table, at) && !isConstant(at));
    const ranked = usable.toSorted((a, b) => Number(isColumn(b)) - Number(isColumn(a)));
    const own = root.keys.filter((key) => key.every((at) => usable.includes(at)));
    return [usable.filter(isKeyed), ...own, ranked.slice(0, MAX_SCOPE_COLUMNS), ...ranked.map((at) => [at])];
  };
  // Beyond the separating columns, the old values must be computed again exactly as they were stored.
  const isRepeatable = root.kind === 'select' && root.leaves.every(({ relation }) => !relation.rounding);
  const grouped = isRepeatable && root.mixing ? [...columns.keys()].filter((at) => root.separators[at]) : [];
  const sets = [...setsOf(root.separating), ...setsOf(grouped)].filter((set) => set.length > 0);
  // No column tells which rows of a full join's sides to read, but their changes do.
  const first = hasFullJoin(root) ? [[]] : [];
  return [...new Map([...first, ...sets, []].map((set) => [set.join(), set])).values()];
}

/** A relation with the query's columns, under the table's names and types. */
export function shaped(table: Shape, relation: string): string {
  return `(select ${typedColumns(table.columns)} from ${relation} _result(${identifiers(namesOf(table.columns))}))`;
}

/** Computes the part of a table that the changes touch. `stored` is the table as it was last written. */
export async function replacement(
  root: Relation,
  table: Shape,
  columns: FilterColumns,
  { changes, scratch, stored }: { changes: InputChanges; scratch: Scratch; stored: string },
): Promise<Replacement> {
  const differences = new Differences(changes, scratch);
  if (columns.length === 0) {
    const difference = await differences.of(root);
    if (root.rounding) throw new Unprovable(root.rounding);
    const [gone, come] = SIDES.map((side) => `from ${shaped(table, difference[side])}`);
    const rows = [await scratch.keep(gone!), await scratch.keep(come!)];
    const keyFilter = await scratch.keyFilter(`from ${unionAll(rows)}`, namesOf(table.columns));
    // The hash keeps EXCEPT from taking away one day in the place of 24 hours.
    const [left, taken] = [unionAll([within(stored, keyFilter), rows[1]!]), rows[0]].map(
      (side) => `select *, ${rowHash(table.columns)} as _hash from ${side}`,
    );
    return { rows: `(select * exclude (_hash) from (${left} except all ${taken}))`, keyFilter };
  }
  const names = columns.map((at) => table.columns[at]!.name);
  const touched = await scratch.keep(`select distinct * from ${await differences.touched(root, columns)}`);
  const keyFilter = await scratch.keyFilter(
    `from ${pick(touched, [...columns.keys()])} _values(${identifiers(names)})`,
    names,
  );
  const rows = await differences.narrowed(root, 'new', columns, { rows: touched, isWholeFilter: true });
  return { rows: within(shaped(table, rows), keyFilter), keyFilter };
}

/** The best columns by which a table can follow `changes`. Throws `Unprovable` if there are none. */
export async function chooseFilterColumns(root: Relation, table: Shape, changes: InputChanges): Promise<FilterColumns> {
  let obstacle: unknown;
  for (const columns of candidates(root, table)) {
    try {
      await replacement(root, table, columns, { changes, scratch: DRY_RUN, stored: '' });
      return columns;
    } catch (error) {
      if (!(error instanceof Unprovable)) throw error;
      obstacle ??= error;
    }
  }
  throw obstacle;
}

/** The same for the rows beneath a LIMIT, which are matched as they are stored. */
export async function filterColumnsBeneath(beneath: Beneath, changes: InputChanges): Promise<FilterColumns> {
  const columns = await chooseFilterColumns(beneath.root, beneath, changes);
  if (beneath.columns.some((column, at) => isEncoded(column) && (columns.length === 0 || columns.includes(at))))
    throw new Unprovable('LIMIT picks among rows that have no key');
  return columns;
}
