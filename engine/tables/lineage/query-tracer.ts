// Follows each column of a query's result back to the columns of its tables. Where the syntax leaves a doubt, a column is
// taken to come from all that it could.
import { functionName, isAggregate, isSubquery, isUnnest, ownCalls } from '../../platform/duckdb/functions.js';
import {
  columnReference,
  findAll,
  mapTree,
  type FromItem,
  type QueryNode,
  type TreeNode,
  type WholeNumber,
} from '../../platform/duckdb/syntax-tree.js';
import { resolve, starColumns, type FromClause, type Scope } from './scope.js';
import {
  columnNamed,
  combined,
  everything,
  isRowsId,
  renamed,
  sameName,
  type Trace,
  type Traced,
  type TracedColumn,
} from './trace.js';

export const isStar = (node: TreeNode): boolean => node.class === 'STAR';

/** `count(*)` or `count(1)`, as an aggregate or over a window. */
const countsRows = (node: TreeNode): boolean =>
  ['count', 'count_star'].includes(functionName(node)) &&
  (node.children ?? []).every((each) => each.class === 'CONSTANT');

export class QueryTracer {
  /** The rows of the subqueries in the expressions of the SELECT that is being traced. */
  private subqueryRows: Trace[] = [];

  constructor(private readonly tableNamed: (name: string) => Traced | undefined) {}

  query(node: QueryNode, outer: Scope = { ctes: new Map() }): Traced {
    let scope: Scope = { ctes: outer.ctes, outer };
    for (const { key, value } of node.cte_map.map) {
      const cte = renamed(this.query(value.query.node, scope), value.aliases);
      scope = { ...scope, ctes: new Map([...scope.ctes, [key.toLowerCase(), cte]]) };
    }
    if (node.type === 'SELECT_NODE') return this.select(node, scope);
    const result =
      node.type === 'RECURSIVE_CTE_NODE' ? this.recursive(node, scope) : this.setOperation(node, scope, scope);
    const own = { ...scope, from: { ...result, items: [] } };
    return {
      ...result,
      rows: combined('rows', [result.rows, this.expression(this.limits(node, result.columns), own)]),
    };
  }

  /** `starColumn` is the column that `columns(...)` stands for this time. */
  expression(tree: unknown, scope: Scope, starColumn?: Trace): Trace {
    const parts: Trace[] = [];
    const part = (trace: Trace | undefined): string | undefined => (trace && parts.push(trace) ? 'part' : undefined);
    const shapeOf = (subtree: unknown, variables: string[]): unknown =>
      mapTree(subtree, (node) => {
        const names = node.column_names;
        if (names) return (!variables.includes(names[0]!) && part(resolve(scope, names))) || names;
        if (isStar(node) || node.class === 'POSITIONAL_REFERENCE')
          return part(
            starColumn ?? combined(node, everything(starColumns(scope, node) ?? scope.from ?? { columns: [] })),
          );
        if (isSubquery(node)) {
          const inner = this.query(node.subquery!.node, scope);
          this.subqueryRows.push(inner.rows);
          const value =
            node.subquery_type === 'EXISTS' ? inner.rows : combined(inner.rows.signature, everything(inner));
          return [node.subquery_type, node.comparison_type, part(value), shapeOf(node.child, variables)];
        }
        // `->` with a constant on its right reads JSON.
        if (node.class !== 'LAMBDA' || node.expr?.class === 'CONSTANT') return undefined;
        const declared = findAll(node.lhs, (each) => Boolean(each.column_names)).map((each) => each.column_names![0]!);
        return ['lambda', declared, shapeOf(node.expr, [...variables, ...declared])];
      });
    const shape = shapeOf(tree, []);
    if (scope.from && ownCalls(tree, countsRows).length > 0)
      parts.push({ from: scope.from.rows.from.filter(isRowsId), signature: 'rows' });
    return shape === 'part' ? parts[0]! : combined(shape, parts);
  }

  private setOperation(node: QueryNode, leftScope: Scope, rightScope: Scope): Traced {
    const [left, right] = [this.query(node.left!, leftScope), this.query(node.right!, rightScope)];
    const how = [node.setop_type, node.setop_all];
    const byName = node.setop_type === 'UNION_BY_NAME';
    const merge = (name: string, sides: (Trace | undefined)[]): TracedColumn => ({
      ...combined(
        how,
        sides.filter((side) => side !== undefined),
      ),
      name,
    });
    const columns = left.columns.map((column, at) =>
      node.setop_type === 'EXCEPT'
        ? column
        : merge(column.name, [
            column,
            (byName ? columnNamed(right.columns, column.name) : right.columns[at]) ?? right.others,
          ]),
    );
    const added = byName ? right.columns.filter(({ name }) => !columnNamed(left.columns, name)) : [];
    const compares = !node.setop_all || ['EXCEPT', 'INTERSECT'].includes(node.setop_type ?? '');
    return {
      columns: [...columns, ...added.map((column) => merge(column.name, [column, left.others]))],
      rows: combined(how, [left.rows, right.rows, ...(compares ? [...everything(left), ...everything(right)] : [])]),
      others:
        (left.others ?? (byName ? right.others : undefined)) &&
        combined(how, [...everything(left), ...everything(right)]),
    };
  }

  /** A value may pass through every other column before it has reached all that it will. */
  private recursive(
    node: QueryNode & { cte_name?: string; aliases?: string[]; union_all?: boolean },
    scope: Scope,
  ): Traced {
    let result = renamed(this.query(node.left!, scope), node.aliases);
    for (let round = 0; round <= result.columns.length; round++) {
      const ctes = new Map([...scope.ctes, [node.cte_name!.toLowerCase(), result]]);
      result = renamed(
        this.setOperation({ ...node, setop_all: node.union_all }, scope, { ...scope, ctes }),
        node.aliases,
      );
    }
    return result;
  }

  /** The modifiers that decide which rows are kept. An order alone keeps all. */
  private limits({ modifiers }: QueryNode, columns: TracedColumn[]): unknown[] {
    const keepsAll = modifiers.every(
      ({ type, distinct_on_targets: on }) => type === 'ORDER_MODIFIER' || on?.length === 0,
    );
    return modifiers
      .filter(({ type }) => !keepsAll || type !== 'ORDER_MODIFIER')
      .map((modifier) => ({
        ...modifier,
        orders: modifier.orders?.map((order) => ({ ...order, expression: byPosition(order.expression, columns) })),
      }));
  }

  private select(node: QueryNode, outer: Scope): Traced {
    const enclosing = this.subqueryRows;
    this.subqueryRows = [];
    const from = this.fromClause(node.from_table!, outer);
    const columns: TracedColumn[] = [];
    const scope = { ...outer, from, aliases: columns };
    const [others, groups, unnested]: [Trace[], Trace[], Trace[]] = [[], [], []];
    for (const item of node.select_list!) {
      const given = this.selectItem(item, scope);
      columns.push(...given.columns);
      if (given.others) others.push(given.others);
      if (ownCalls(item, isAggregate).length === 0) groups.push(...everything(given));
      if (ownCalls(item, isUnnest).length > 0) unnested.push(...everything(given));
    }
    const isDistinct = node.modifiers.some(({ distinct_on_targets: on }) => on?.length === 0);
    const grouping = node.group_expressions?.map((each) => byPosition(each, columns));
    const clauses = this.expression(
      [node.where_clause, grouping, node.group_sets, node.having, node.qualify, node.sample],
      scope,
    );
    // After the select list, its names come before those of the tables.
    const limits = this.expression(this.limits(node, columns), {
      ...scope,
      from: { ...from, columns: [...columns, ...from.columns] },
    });
    const deciding = isDistinct
      ? [...columns, ...others]
      : node.aggregate_handling === 'FORCE_AGGREGATES'
        ? groups
        : [];
    const rows = combined('rows', [from.rows, clauses, limits, ...deciding, ...unnested]);
    // A subquery in the select list adds no row and drops none, but its filters do shape the result.
    rows.from = combined('rows', [rows, ...this.subqueryRows]).from;
    this.subqueryRows = enclosing;
    return { columns, rows, others: others.length > 0 ? combined('others', others) : undefined };
  }

  private selectItem(item: TreeNode, scope: Scope): Pick<Traced, 'columns' | 'others'> {
    const unaliased = { ...item, alias: '' };
    const [star] = ownCalls(item, isStar);
    const spreadsStruct = isUnnest(item) && (!item.alias || item.children!.length > 1);
    if (!star && !spreadsStruct)
      return {
        columns: [{ ...this.expression(unaliased, scope), name: item.alias || item.column_names?.at(-1) || '' }],
      };
    const chosen = star && (star === item || star.columns) && !item.alias ? starColumns(scope, star) : undefined;
    if (!chosen) {
      const trace = this.expression(unaliased, scope);
      return {
        columns: item.alias && !item.alias.includes('\\') ? [{ ...trace, name: item.alias }] : [],
        others: trace,
      };
    }
    const columns = chosen.columns.map((column) => {
      const replaced = star!.replace_list?.find(({ key }) => sameName(key, column.name))?.value;
      const value = replaced ? this.expression({ ...replaced, alias: '' }, scope) : column;
      const name = star!.rename_list?.find(({ key }) => sameName(key.column, column.name))?.value ?? column.name;
      return { ...this.expression(unaliased, scope, value), name };
    });
    return { columns, others: chosen.others };
  }

  private fromClause(item: FromItem, scope: Scope): FromClause {
    if (item.type === 'JOIN') return this.join(item, scope);
    const relation = renamed(this.relation(item, scope), item.column_name_alias);
    const alias = item.alias || item.table_name || item.function?.function_name || '';
    return { ...relation, items: [{ ...relation, alias }] };
  }

  private relation(item: FromItem & { values?: unknown[][] }, scope: Scope): Traced {
    const name = item.table_name?.toLowerCase();
    const table = name === undefined ? undefined : (scope.ctes.get(name) ?? this.tableNamed(name));
    if (table) return item.sample ? { ...table, rows: combined(item.sample, [table.rows]) } : table;
    if (item.subquery) return this.query(item.subquery.node, scope);
    if (item.source) return this.pivot(item, scope);
    const made = this.expression(item.function ?? item.values ?? item.type, scope);
    const columns = (item.values?.[0] ?? []).map((_, at) => ({
      ...this.expression(
        item.values!.map((row) => row[at]),
        scope,
      ),
      name: `col${at}`,
    }));
    return { columns, rows: made, others: item.values || item.type === 'EMPTY' ? undefined : made };
  }

  private join(item: FromItem, scope: Scope): FromClause {
    const left = this.fromClause(item.left!, scope);
    const right = this.fromClause(item.right!, { ctes: scope.ctes, from: left, outer: scope });
    const common = left.columns.map(({ name }) => name).filter((name) => columnNamed(right.columns, name));
    const shared = item.ref_type === 'NATURAL' ? common : (item.using_columns ?? []);
    const isShared = ({ name }: TracedColumn): boolean => shared.some((each) => sameName(each, name));
    const merged = (column: TracedColumn): TracedColumn => {
      const other = isShared(column) && columnNamed(right.columns, column.name);
      if (other && item.join_type === 'RIGHT') return other;
      return other && item.join_type === 'FULL' ? { ...combined('full', [column, other]), name: column.name } : column;
    };
    const others = [left.others, right.others].filter((each) => each !== undefined);
    const both = {
      items: [...left.items, ...right.items],
      columns: [...left.columns.map(merged), ...right.columns.filter((column) => !isShared(column))],
      others: others.length > 0 ? combined('others', others) : undefined,
    };
    const condition = this.expression(item.condition, { ...scope, from: { ...both, rows: left.rows } });
    const keys = [...left.columns, ...right.columns].filter(isShared);
    const rows = combined([item.join_type, item.ref_type], [left.rows, right.rows, condition, ...keys]);
    return { ...(['SEMI', 'ANTI'].includes(item.join_type!) ? left : both), rows };
  }

  private pivot(item: FromItem, outer: Scope): Traced {
    const from = this.fromClause(item.source!, outer);
    const scope = { ...outer, from };
    const pivots = item.pivots!;
    const entries = pivots.flatMap((each) => each.entries);
    const unpivoted = item.unpivot_names!.length > 0 && [
      entries.flatMap(({ values }) => values.map(({ value }) => columnReference(String(value)))),
      entries.map(({ star_expr: star }) => star),
    ];
    const made = this.expression(unpivoted || [item.aggregates, pivots], scope);
    const isKept = ({ name, from: origins }: TracedColumn): boolean =>
      item.groups?.length
        ? item.groups.some((group) => sameName(group, name))
        : !origins.some((origin) => !isRowsId(origin) && made.from.includes(origin));
    const kept = from.columns.filter(isKept);
    const names = [...pivots.flatMap((each) => each.unpivot_names), ...item.unpivot_names!];
    return {
      columns: [...kept, ...names.map((name) => ({ ...made, name }))],
      rows: combined('pivot', [from.rows, ...(unpivoted ? [made] : kept)]),
      others: unpivoted ? from.others : made,
    };
  }
}

/** `group by 2` and `order by 2` name a column of the select list. */
function byPosition(expression: TreeNode, columns: TracedColumn[]): TreeNode {
  const position = expression.class === 'CONSTANT' && (expression.value?.value as WholeNumber | undefined)?.['#'];
  const name = position && columns[Number(position) - 1]?.name;
  return name ? columnReference(name) : expression;
}
