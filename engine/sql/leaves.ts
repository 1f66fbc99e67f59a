import {
  conjuncts,
  findAll,
  selectNode,
  tableReference,
  type Expression,
  type FromItem,
  type QueryNode,
  type TreeNode,
} from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import {
  callName,
  ignoresOrder,
  isAggregate,
  isRounding,
  isSubquery,
  isWindow,
  ownCalls,
} from '../platform/duckdb/functions.js';
import { Names } from './names.js';
import { leafOf, positionOf, Unprovable, type ColumnId, type Condition, type Leaf, type Relation } from './relation.js';
import { RowReader } from './row-reader.js';

type Pair = [ColumnId, ColumnId];

/** How a join or subquery finds its rows. */
interface Ties {
  pairs: Pair[];
  conditions: Condition[];
}

const UNTIED: Ties = { pairs: [], conditions: [] };

const INTEGER = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/;
const isTable = (node: Pick<TreeNode, 'type'>): boolean => node.type === 'BASE_TABLE';
const readsTables = (tree: unknown): boolean => findAll(tree, isTable).length > 0;

export const conditionsOf = (clause: Expression | null | undefined, find: Condition['find']): Condition[] =>
  conjuncts(clause).map((tree) => ({ tree, find }));

/** For subqueries that are not taken apart, and so are judged by what they hold. */
function orderDependenceIn(tree: unknown): string | undefined {
  const [found] = findAll(
    tree,
    (part) =>
      isWindow(part) ||
      (isAggregate(part) && !ignoresOrder(part)) ||
      (part.modifiers?.some(({ type, distinct_on_targets: on }) => type.startsWith('LIMIT') || on?.length) ?? false),
  );
  return found && `${found.class ? callName(found) : 'LIMIT or DISTINCT ON'} in a subquery may pick any of tied rows`;
}

/** Those of `pairs` that tie a column of `leaf` to one outside `among`. */
function linksOf(leaf: number, among: number[], pairs: Pair[]): Leaf['links'] {
  return pairs
    .flatMap(([a, b]): Pair[] => [
      [a, b],
      [b, a],
    ])
    .filter(([own, other]) => leafOf(own) === leaf && !among.includes(leafOf(other)))
    .map(([own, other]) => ({ own: positionOf(own), other }));
}

/** What a FROM clause gives to the SELECT that has it. */
interface FromClause {
  names: Names;
  equalities: Pair[];
  /** Those of its inner joins. */
  conditions: Condition[];
  /** Whether it has an item that gives rows of its own for each row, such as a lateral `unnest`. */
  multipliesRows: boolean;
}

/** Finds the relations that one SELECT reads, and how it joins them. It puts their tokens into the tree. */
export class LeafReader {
  readonly leaves: Leaf[] = [];
  orderDependence?: string;
  rounding?: string;

  constructor(private readonly binder: Binder) {}

  async readFrom(node: QueryNode): Promise<FromClause> {
    const from: FromClause = { names: new Names(this.leaves), equalities: [], conditions: [], multipliesRows: false };
    const item = node.from_table!;
    from.names.visible = item.type === 'PIVOT' ? await this.readUnpivot(item, from) : await this.readItem(item, from);
    const on = findAll(item, (part) => part.type === 'JOIN', isSubquery).map(({ condition }) => condition);
    const ordered = orderDependenceIn(on);
    if (ordered) throw new Unprovable(ordered);
    this.readTables(on, 'a subquery in a join condition');
    return from;
  }

  /** The pairs of columns that conditions require to be equal. Values of different types may be equal and not alike. */
  equalPairs(conditions: Condition[]): Pair[] {
    return conditions
      .filter(({ tree: { type } }) => type === 'COMPARE_EQUAL' || type === 'COMPARE_NOT_DISTINCT_FROM')
      .flatMap(({ tree: { left, right }, find }) => this.comparable(find(left!), find(right!)));
  }

  /** Reads the subqueries in `tree`. Only those in `required`, which are conditions of the WHERE, keep nothing for a null. */
  async readSubqueries(tree: unknown, outer: Names, required: Expression[] | undefined): Promise<void> {
    for (const found of findAll(tree, isSubquery, isSubquery)) {
      const expression = found as Expression;
      await this.readSubqueries(expression.child, outer, required && []);
      if (!readsTables(expression.subquery)) continue;
      if (await this.binder.standsAlone(expression.subquery!.node))
        await this.readUncorrelated(expression, outer, required?.includes(expression) ?? false);
      else await this.readCorrelated(expression.subquery!.node, outer, required !== undefined);
    }
  }

  private comparable(a: ColumnId | undefined, b: ColumnId | undefined): Pair[] {
    if (!a || !b) return [];
    const types = [a, b].map((id) => this.leaves[leafOf(id)]!.columns[positionOf(id)]!.type);
    return types[0] === types[1] || types.every((type) => INTEGER.test(type)) ? [[a, b]] : [];
  }

  private add(relation: Relation, alias = '', columnAliases: string[] = []): number {
    const columns = relation.columns.map(({ name, type }, index) => ({ name: columnAliases[index] ?? name, type }));
    const token = this.binder.newName('leaf');
    alias ||= relation.kind === 'table' ? relation.name : this.binder.newName('alias');
    return this.leaves.push({ token, alias, relation, columns, role: 'inner', links: [], isLookup: false }) - 1;
  }

  private replaceItem(item: FromItem, relation: Relation, columnAliases = item.column_name_alias): number {
    const index = this.add(relation, item.alias || item.function?.function_name, columnAliases);
    const { token, alias } = this.leaves[index]!;
    for (const field of Object.keys(item)) delete item[field as keyof FromItem];
    Object.assign(item, tableReference(token, alias, columnAliases));
    return index;
  }

  /** Gives the leaves of a FROM item whose columns can be named. */
  private async readItem(item: FromItem, from: FromClause): Promise<number[]> {
    if (item.type === 'EMPTY') return [];
    if (item.type === 'JOIN') return this.readJoin(item, from);
    if (isTable(item)) return [this.replaceItem(item, this.binder.table(item.table_name!))];
    const isPivot = item.type === 'PIVOT';
    const node = item.subquery?.node ?? selectNode({ ...item });
    if ((item.subquery || isPivot) && (await this.binder.standsAlone(node)))
      return [this.replaceItem(item, await this.binder.analyse(node), isPivot ? [] : item.column_name_alias)];
    if (readsTables(item)) throw new Unprovable('it has a lateral subquery on a table');
    from.multipliesRows = true;
    return [];
  }

  private async readUnpivot(item: FromItem, from: FromClause): Promise<number[]> {
    const made = [...item.unpivot_names!, ...item.pivots!.flatMap((pivot) => pivot.unpivot_names)];
    if (item.source!.type === 'JOIN') throw new Unprovable('it unpivots a join');
    const leaves = await this.readItem(item.source!, from);
    // Outside the UNPIVOT, its source's columns go by its name.
    for (const leaf of leaves) this.leaves[leaf]!.alias = item.alias ||= this.binder.newName('alias');
    for (const name of made) from.names.others.add(name.toLowerCase());
    from.multipliesRows = true;
    return leaves;
  }

  private async readJoin(join: FromItem, from: FromClause): Promise<number[]> {
    const { names } = from;
    if (join.ref_type === 'ASOF') this.orderDependence = 'an ASOF JOIN may pick any of tied rows';
    const first = this.leaves.length;
    const left = await this.readItem(join.left!, from);
    const middle = this.leaves.length;
    const right = await this.readItem(join.right!, from);
    const isNatural = join.ref_type === 'NATURAL';
    if (from.multipliesRows && (isNatural || join.using_columns?.length))
      throw new Unprovable('it joins a table function with USING');

    const namesIn = (leaves: number[]): string[] =>
      leaves.flatMap((leaf) => this.leaves[leaf]!.columns.map(({ name }) => name));
    const using = isNatural
      ? namesIn(right).filter((name) => names.matches(name, left).length > 0)
      : join.using_columns!;
    const type = join.join_type!;
    const conditions = conditionsOf(join.condition, (side) => names.column(side, [...left, ...right]));
    const pairs = this.equalPairs(conditions);
    for (const [at, name] of using.entries()) {
      const [a, b] = [left, right].map((side) => names.column({ column_names: [name] }, side));
      // The last column of an ASOF JOIN's USING is compared with >=.
      if (join.ref_type !== 'ASOF' || at < using.length - 1) pairs.push(...this.comparable(a, b));
      names.merged.set(name.toLowerCase(), (type === 'FULL' ? undefined : type === 'RIGHT' ? b : a) ?? null);
    }

    const clause = `${join.ref_type === 'ASOF' ? 'ASOF' : type} JOIN`;
    const all = [...this.leaves.keys()];
    const isLookup = type === 'SEMI' || type === 'ANTI';
    const tiesOf = (side: FromItem): Ties => (side.type === 'JOIN' ? UNTIED : { pairs, conditions });
    if (clause === 'INNER JOIN') {
      from.equalities.push(...pairs);
      from.conditions.push(...conditions);
    } else if (clause === 'RIGHT JOIN') this.demote(all.slice(first, middle), clause, tiesOf(join.left!));
    else if (isLookup || type === 'LEFT' || type === 'INNER')
      this.demote(all.slice(middle), clause, tiesOf(join.right!), isLookup);
    else {
      this.demote(all.slice(first), clause, UNTIED);
      const isOfTwo =
        clause === 'FULL JOIN' && middle === first + 1 && all.length === middle + 1 && !from.multipliesRows;
      const hasSubquery = findAll(join.condition, isSubquery).length > 0;
      if (isOfTwo && !hasSubquery)
        for (const leaf of [first, middle]) this.leaves[leaf]!.opposite = linksOf(leaf, [leaf], pairs);
    }
    return isLookup ? left : [...left, ...right];
  }

  /** Makes leaves linked where one of `pairs` ties them to a leaf outside, and whole otherwise. */
  private demote(leaves: number[], clause: string, { pairs, conditions }: Ties, isLookup = false): void {
    for (const index of leaves) {
      const leaf = this.leaves[index]!;
      const links = linksOf(index, leaves, pairs);
      const isLinked = leaf.role === 'inner' && links.length > 0;
      leaf.joinedOn = leaf.role === 'inner' ? conditions : [];
      Object.assign(leaf, {
        role: isLinked ? 'linked' : 'whole',
        links: isLinked ? links : [],
        clause,
        opposite: undefined,
      });
      leaf.isLookup ||= isLookup;
    }
  }

  private async readUncorrelated(expression: Expression, outer: Names, isRequired: boolean): Promise<void> {
    const index = this.add(await this.binder.analyse(expression.subquery!.node));
    const { token, alias } = this.leaves[index]!;
    expression.subquery = { node: selectNode(tableReference(token, alias)) };
    // Elsewhere, as under NOT, one null in the subquery decides the result for every row.
    const isMatch = isRequired && expression.subquery_type === 'ANY' && expression.comparison_type === 'COMPARE_EQUAL';
    const { child } = expression;
    const sought = !isMatch ? [] : child!.function_name === 'row' ? child!.children! : [child!];
    const pairs = sought.flatMap((side, at) =>
      at < this.leaves[index]!.columns.length ? this.comparable(`${index}:${at}`, outer.column(side)) : [],
    );
    this.demote([index], 'a subquery', { pairs, conditions: [] }, true);
  }

  private async readCorrelated(node: QueryNode, outer: Names, decidesRows: boolean): Promise<void> {
    const ordered = orderDependenceIn(node);
    if (ordered && decidesRows) throw new Unprovable(ordered);
    this.orderDependence ??= ordered;
    const roundingCalls = findAll(node, isRounding);
    let exact: TreeNode[] = [];
    if (node.type === 'SELECT_NODE' && node.from_table!.type !== 'PIVOT') {
      const first = this.leaves.length;
      const { names, multipliesRows } = await this.readFrom(node);
      const isAlias = ({ column_names: [name = ''] = [] }: Expression): boolean =>
        node.select_list!.some(({ alias }) => alias.toLowerCase() === name.toLowerCase());
      const conditions = conditionsOf(multipliesRows ? null : node.where_clause, (side) =>
        names.knows(side) || isAlias(side) ? names.column(side) : outer.column(side),
      );
      this.demote(
        [...this.leaves.keys()].slice(first),
        'a subquery',
        { pairs: this.equalPairs(conditions), conditions },
        true,
      );
      if (roundingCalls.length > 0) {
        const rowsTemplate = await this.binder.rowsSql(node.from_table!);
        const rows = new RowReader(this.binder, { leaves: this.leaves, rowsTemplate });
        exact = await rows.exactSums(ownCalls(node.select_list, isRounding), names);
      }
    }
    const rounded = roundingCalls.find((call) => !exact.includes(call));
    this.rounding ??= rounded && `${callName(rounded)} in a subquery may add floating-point numbers`;
    this.readTables(node, 'a nested subquery');
  }

  /** Takes every table that is still named in `tree` as a whole leaf. */
  private readTables(tree: unknown, clause: string): void {
    const tokens = this.leaves.map(({ token }) => token);
    for (const item of findAll(tree, isTable).filter(({ table_name: name }) => !tokens.includes(name!)))
      this.demote([this.replaceItem(item as FromItem, this.binder.table(item.table_name!))], clause, UNTIED, true);
  }
}
