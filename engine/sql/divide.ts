// Proves that a query's result is the union of its results on shares of its inputs.
import type { Column } from '../definition/table.js';
import { sum } from '../platform/support/collections.js';
import { identifier } from '../platform/support/sql.js';
import {
  carrierOf,
  fill,
  relationSql,
  type InputTable,
  type Relation,
  type Select,
  type SetOperation,
} from './relation.js';

/** One reading of an input, of which a part gets only its share: by the values of `key`, or without one, any rows. */
export interface Cut {
  table: InputTable;
  /** Each with the type to compare it in, since equal numbers of different widths may hash differently. */
  key: Column[];
}

export const keyValues = ({ key }: Cut): string[] =>
  key.map(({ name, type }) => `try_cast(${identifier(name)} as ${type})`);

export interface DividedQuery {
  cuts: Cut[];
  /** What every part computes whole. */
  repeated: Relation[];
  /** The query of one part, given its share of each cut. */
  sql(shareOf: (cut: Cut) => string): string;
}

/** The number of rows in each input. */
type Sizes = Readonly<Record<string, number>>;

/** Columns of a relation, with the types that they have in the query's result. */
type Key = { at: number; type: string }[];

/** Types whose equal values have equal hashes. */
const HASHED_TYPE = /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|VARCHAR|UUID|DATE|TIME|TIMESTAMP.*)$/;

/** Sharing does not pay if what every part repeats is more than this beside what they divide. */
const MAX_REPEATED_SHARE = 0.25;

const cellsIn = (relation: Relation, sizes: Sizes): number =>
  relation.kind === 'table'
    ? (sizes[relation.name] ?? 0) * relation.columns.length
    : sum(relation.leaves.map((leaf) => cellsIn(leaf.relation, sizes)));

/** `key` as the columns of a leaf, if it has them all. */
function carried(key: Key, positionOf: (at: number) => number | undefined): Key | undefined {
  const own = key.flatMap(({ at, type }) => [positionOf(at) ?? []].flat().map((position) => ({ at: position, type })));
  return own.length === key.length ? own : undefined;
}

function withLeaves({ template, leaves }: Select | SetOperation, divided: (DividedQuery | undefined)[]): DividedQuery {
  return {
    cuts: divided.flatMap((each) => each?.cuts ?? []),
    repeated: leaves.flatMap(({ relation }, leaf) => divided[leaf]?.repeated ?? relation),
    sql(shareOf) {
      const filled = leaves.map(
        ({ relation }, leaf) => divided[leaf]?.sql(shareOf) ?? relationSql(relation, identifier),
      );
      return `(${fill(template, leaves, { leaves: filled })})`;
    },
  };
}

/** Each result row comes from one row of an inner leaf, so any one of those may be cut anywhere. */
function selectByRows(select: Select, sizes: Sizes): DividedQuery | undefined {
  if (select.mixing) return undefined;
  const divided = select.leaves.map(({ role, relation }) =>
    role === 'inner' ? divide(relation, [], sizes) : undefined,
  );
  const cells = divided.map((each) => (each ? dividedCells(each, sizes) : -1));
  const largest = divided[cells.indexOf(Math.max(...cells))];
  const chosen = divided.map((each) => (each === largest ? each : undefined));
  return largest && withLeaves(select, chosen);
}

/** Rows that differ in the key never meet, so every leaf that has it is cut by it. An inner one must be among them. */
function selectByKey(select: Select, key: Key, sizes: Sizes): DividedQuery | undefined {
  const divided = select.leaves.map(({ relation }, leaf) => {
    const own = carried(key, (at) => select.separators[at] && carrierOf(select, leaf, select.separators[at]));
    return own && divide(relation, own, sizes);
  });
  const isExact = select.leaves.some(({ role }, leaf) => role === 'inner' && divided[leaf]);
  return isExact ? withLeaves(select, divided) : undefined;
}

function divide(relation: Relation, key: Key, sizes: Sizes): DividedQuery | undefined {
  if (relation.kind === 'table') {
    const cut = { table: relation, key: key.map(({ at, type }) => ({ name: relation.columns[at]!.name, type })) };
    return { cuts: [cut], repeated: [], sql: (shareOf) => shareOf(cut) };
  }
  if (relation.kind === 'select')
    return key.length > 0 ? selectByKey(relation, key, sizes) : selectByRows(relation, sizes);
  if (key.length > 0 ? !key.every(({ at }) => relation.separators.includes(at)) : !relation.isConcatenation)
    return undefined;
  const branches = relation.leaves.map((leaf) =>
    divide(
      leaf.relation,
      carried(key, (at) => leaf.positions[at])!,
      sizes,
    ),
  );
  return branches.every(Boolean) ? withLeaves(relation, branches) : undefined;
}

const dividedCells = ({ cuts }: DividedQuery, sizes: Sizes): number =>
  sum(cuts.map(({ table }) => cellsIn(table, sizes)));

/**
 * A way to divide a query that is proved right and leaves little to repeat. Ranges of rows come first, since a part then
 * reads only its own; then the most columns, which have the most values to share out.
 */
export function divideQuery(root: Relation, sizes: Sizes): DividedQuery | undefined {
  // Parts could break ties, or round a sum that they all compute, each in its own way.
  if (root.orderDependence) return undefined;
  const isUsable = (query: DividedQuery | undefined): boolean =>
    query !== undefined &&
    !query.repeated.some(({ rounding }) => rounding) &&
    sum(query.repeated.map((each) => cellsIn(each, sizes))) <= MAX_REPEATED_SHARE * dividedCells(query, sizes);
  const columns = root.separating
    .map((at) => ({ at, type: root.columns[at]!.type }))
    .filter((column) => HASHED_TYPE.test(column.type) && isUsable(divide(root, [column], sizes)));
  return [[], columns, columns.slice(0, 1)].map((key) => divide(root, key, sizes)).find(isUsable);
}
