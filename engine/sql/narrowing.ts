import type { Changes } from '../lake/changes.js';
import { within, type KeyFilter } from '../lake/key-filter.js';
import { identifier } from '../platform/support/sql.js';
import {
  carrierOf,
  columnId,
  equalColumns,
  fill,
  leafOf,
  positionOf,
  relationSql,
  Unprovable,
  type Filling,
  type InputTable,
  type Relation,
  type RowValue,
  type Select,
} from './relation.js';
import type { Scratch } from './scratch.js';

/** The inputs as they were when the table was last written, or as they are now. */
export type Side = 'old' | 'new';

/** The changes of those inputs that have any. Every input can be read, as it is now, by its bare name. */
export type InputChanges = ReadonlyMap<string, Changes>;

/** The values of some columns, to which a query is narrowed. */
export interface Wanted {
  /** A relation with one column for each. */
  rows: string;
  /**
   * Whether these are all the columns by which the table's rows are replaced. Only then may rows that tie be computed
   * again: every stored row that came from the earlier choice among them goes with it.
   */
  isWholeFilter: boolean;
}

/** Some columns of a relation by position, named `c0`, `c1` and so on. */
export function pick(relation: string, positions: readonly number[], types: readonly string[] = []): string {
  const column = (position: number, at: number): string =>
    `${types[at] ? `try_cast(#${position + 1} as ${types[at]})` : `#${position + 1}`} as c${at}`;
  return `(select ${positions.map(column).join(', ')} from ${relation})`;
}

/** DuckDB drops a join with such a relation before it reads any other. */
export const noRowsOf = (relation: string): string => `(from ${relation} where false)`;

/** Of `items`, those for which `find` gives a position: their indexes, and those positions. */
export function found<T>(
  items: readonly T[],
  find: (item: T) => number | undefined,
): { at: number[]; positions: number[] } {
  const at = [...items.keys()].filter((index) => find(items[index]!) !== undefined);
  return { at, positions: at.map((index) => find(items[index]!)!) };
}

function part(wanted: Wanted, at: number[], of: readonly unknown[]): Wanted {
  return { rows: pick(wanted.rows, at), isWholeFilter: wanted.isWholeFilter && at.length === of.length };
}

const isScan = (relation: Relation): boolean =>
  relation.kind === 'table' ||
  (relation.kind === 'select' &&
    !relation.mixing &&
    relation.leaves.length === 1 &&
    isScan(relation.leaves[0]!.relation));

/** Rewrites a query to read only the input rows that bear on some of its result. */
export class Narrower {
  constructor(
    protected readonly changes: InputChanges,
    protected readonly scratch: Scratch,
  ) {}

  isChanged({ reads }: Relation): boolean {
    return reads.some((name) => this.changes.has(name));
  }

  /** All the rows of a relation. */
  whole(relation: Relation, side: Side): string {
    if (relation.orderDependence) throw new Unprovable(relation.orderDependence);
    return relationSql(relation, (name) => this.atSide(name, identifier(name), side));
  }

  /** The rows of a relation whose `columns` have wanted values. It may give other rows too, but only right ones. */
  async narrowed(relation: Relation, side: Side, columns: number[], wanted: Wanted): Promise<string> {
    if (relation.kind === 'table') return this.narrowedTable(relation, side, columns, wanted);
    const usable = columns.map((column) =>
      (relation.kind === 'set' ? relation.separators.includes(column) : relation.separators[column])
        ? column
        : undefined,
    );
    const { at, positions } = found(usable, (column) => column);
    if (at.length === 0) return this.whole(relation, side);
    const own = part(wanted, at, columns);
    if (relation.ownOrderDependence && !own.isWholeFilter) throw new Unprovable(relation.ownOrderDependence);

    if (relation.kind === 'select') {
      const values = positions.map((column) => relation.separators[column]!);
      const filling = await this.narrowedRows(relation, () => side, values, own);
      return `(${fill(relation.template, relation.leaves, filling)})`;
    }
    const leaves: string[] = [];
    for (const leaf of relation.leaves) {
      const inBranch = positions.map((column) => leaf.positions[column]!);
      // A branch's other rows would lack their counterparts in the other branch, which EXCEPT needs.
      leaves.push(await this.onlyWanted(leaf.relation, side, inBranch, own));
    }
    return `(${fill(relation.template, relation.leaves, { leaves })})`;
  }

  /** The same, with no other rows. */
  protected async onlyWanted(relation: Relation, side: Side, columns: number[], wanted: Wanted): Promise<string> {
    const values = columns.map((position) => ({ ...relation.columns[position]!, sql: `#${position + 1}` }));
    return `(from ${await this.narrowed(relation, side, columns, wanted)} where ${isAmong(values, wanted.rows)})`;
  }

  /** Fills a SELECT so that it joins just the rows on which `values` are wanted. */
  async narrowedRows(
    select: Select,
    sideOf: (leaf: number) => Side,
    values: RowValue[],
    wanted: Wanted,
  ): Promise<Filling> {
    const known = new Map<number, string>();
    for (const [leaf, { relation }] of select.leaves.entries()) {
      const { at, positions } = found(values, (value) => carrierOf(select, leaf, value));
      if (at.length > 0)
        known.set(leaf, await this.narrowed(relation, sideOf(leaf), positions, part(wanted, at, values)));
    }
    return { leaves: await this.withOtherLeaves(select, sideOf, known), filter: isAmong(values, wanted.rows) };
  }

  /** All leaves of a SELECT, given some. A subquery that is joined to a given leaf is narrowed to the rows that match. */
  protected async withOtherLeaves(
    select: Select,
    sideOf: (leaf: number) => Side,
    known: ReadonlyMap<number, string>,
  ): Promise<string[]> {
    const leaves: string[] = [];
    for (const [leaf, { relation }] of select.leaves.entries())
      leaves.push(
        known.get(leaf) ??
          (await this.matching(select, leaf, sideOf(leaf), known)) ??
          this.whole(relation, sideOf(leaf)),
      );
    return leaves;
  }

  private async matching(
    select: Select,
    leaf: number,
    side: Side,
    known: ReadonlyMap<number, string>,
  ): Promise<string | undefined> {
    const { relation, role, links } = select.leaves[leaf]!;
    // DuckDB itself narrows a table's scan by the other side of a join, but cannot read the change log in its place.
    if (isScan(relation) && !this.isChanged(relation)) return undefined;
    const ties = role === 'inner' ? relation.columns.map((_, own) => ({ own, other: columnId(leaf, own) })) : links;
    for (const [other, rows] of known) {
      if (select.leaves[other]!.role !== 'inner') continue;
      const { at, positions } = found(ties, (tie) => {
        const equal = equalColumns(select, tie.other).find((column) => leafOf(column) === other);
        return equal && positionOf(equal);
      });
      if (at.length === 0) continue;
      const values = await this.scratch.keep(`select distinct * from ${pick(rows, positions)}`);
      const columns = at.map((index) => ties[index]!.own);
      return this.narrowed(relation, side, columns, { rows: values, isWholeFilter: false });
    }
    return undefined;
  }

  private atSide(table: string, rows: string, side: Side): string {
    const changes = this.changes.get(table);
    return side === 'old' && changes ? `(from ${changes.unchangedOf(rows)} union all from ${changes.previous})` : rows;
  }

  private async narrowedTable(table: InputTable, side: Side, positions: number[], wanted: Wanted): Promise<string> {
    const distinct = [...new Set(positions)];
    const columns = distinct.map((position) => table.columns[position]!);
    const names = columns.map(({ name }) => name);
    const values = pick(
      wanted.rows,
      distinct.map((position) => positions.indexOf(position)),
      columns.map(({ type }) => type),
    );
    const keyFilter = await this.scratch.keyFilter(
      `from ${values} _values(${names.map((name) => identifier(name)).join(', ')})`,
      names,
    );

    if (keyFilter.size === 0) return noRowsOf(identifier(table.name));
    const changes = this.changes.get(table.name);
    if (changes && (await this.logHasAll(table, positions, keyFilter, changes)))
      return within(side === 'new' ? changes.current : changes.previous, keyFilter);
    return this.atSide(table.name, within(identifier(table.name), keyFilter), side);
  }

  /** Whether all the rows in `keyFilter` have changed, as the lines of new orders have. History need not be read then. */
  private async logHasAll(
    table: InputTable,
    positions: number[],
    keyFilter: KeyFilter,
    changes: Changes,
  ): Promise<boolean> {
    const { scratch } = this;
    if (table.keys.some((key) => key.every((position) => positions.includes(position)))) {
      const unlogged = `${keyFilter.relation} anti join ${changes.all} r on ${keyFilter.matches('r')}`;
      if (await scratch.isEmpty(unlogged)) return true;
    }
    return !(await scratch.hasUnchangedRows(table, keyFilter, changes));
  }
}

/** A condition that some values are a row of `rows`. Within structs, nulls match. */
function isAmong(values: Pick<RowValue, 'sql' | 'type'>[], rows: string): string {
  const typed = pick(
    rows,
    [...values.keys()],
    values.map(({ type }) => type),
  );
  const own = values.map(({ sql, type }, at) => `c${at}: (${sql})::${type}`);
  return `{${own.join(', ')}} in (select struct_pack(*columns(*)) from ${typed})`;
}
