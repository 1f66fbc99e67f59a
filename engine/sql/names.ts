import { columnReference, mapTree, type Expression, type TreeNode } from '../platform/duckdb/syntax-tree.js';
import { isSubquery } from '../platform/duckdb/functions.js';
import { columnId, leafOf, positionOf, type ColumnId, type Leaf, type Value } from './relation.js';

const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** What the names in a SELECT's expressions mean, by DuckDB's rules: a column first, and then an alias. */
export class Names {
  /** The leaves whose columns can be named. */
  visible: number[] = [];
  /** For each USING column, the side that gives its value. Null where either may. */
  readonly merged = new Map<string, ColumnId | null>();
  /** Columns of the FROM clause that belong to no leaf, such as those of a lateral `unnest`. */
  readonly others = new Set<string>();
  readonly aliases = new Map<string, Value>();

  constructor(private readonly leaves: Leaf[]) {}

  matches(name: string, leaves = this.visible): ColumnId[] {
    return leaves.flatMap((leaf) =>
      this.leaves[leaf]!.columns.flatMap((column, index) => (same(column.name, name) ? [columnId(leaf, index)] : [])),
    );
  }

  /** The leaf's column that a reference names, if it names exactly one. */
  column({ column_names: names = [] }: TreeNode, leaves = this.visible): ColumnId | undefined {
    const [first = '', second] = names;
    if (this.others.has(names.at(-1)?.toLowerCase() ?? '')) return undefined;
    if (names.length === 2) {
      const named = leaves.filter((leaf) => same(this.leaves[leaf]!.alias, first));
      return this.matches(second!, named)[0];
    }
    if (names.length !== 1) return undefined;
    const found = this.matches(first, leaves);
    if (found.length === 1) return found[0];
    const merged = this.merged.get(first.toLowerCase());
    return merged && found.includes(merged) ? merged : undefined;
  }

  isColumn(name: string): boolean {
    return this.others.has(name.toLowerCase()) || this.matches(name).length > 0;
  }

  /** Whether the first part of a reference means anything here. */
  knows({ column_names: [first = ''] = [] }: TreeNode): boolean {
    return this.isColumn(first) || this.visible.some((leaf) => same(this.leaves[leaf]!.alias, first));
  }

  resolve(expression: Expression): Value {
    let columns: ColumnId[] | undefined = [];
    let column: ColumnId | undefined;
    const root = { ...expression, alias: '' };
    const tree = mapTree(root, (node) => {
      // `x.upper()` names its argument as a schema, and a lambda has names of its own.
      const hidesColumns = node.class === 'FUNCTION' && !['', 'main'].includes(node.schema ?? '');
      if (hidesColumns || isSubquery(node) || ['LAMBDA', 'STAR', 'POSITIONAL_REFERENCE'].includes(node.class ?? '')) {
        columns = undefined;
        return node;
      }
      if (node.class !== 'COLUMN_REF') return undefined;
      const value = this.reference(node as Expression);
      columns = columns && value.columns && [...columns, ...value.columns];
      if (node === root) column = value.column;
      // An argument's alias is its name, as in `struct_pack(a := x)`.
      return { ...value.tree, alias: node.alias };
    });
    return { tree, id: JSON.stringify(tree), column, columns };
  }

  private reference(node: Expression): Omit<Value, 'id'> {
    const column = this.column(node);
    if (column) {
      const { alias, columns } = this.leaves[leafOf(column)]!;
      return { tree: columnReference(alias, columns[positionOf(column)]!.name), column, columns: [column] };
    }
    const names = node.column_names!;
    if (this.others.has(names.at(-1)!.toLowerCase())) {
      const everything = this.visible.flatMap((leaf) => this.leaves[leaf]!.columns.map((_, at) => columnId(leaf, at)));
      return { tree: node, columns: everything };
    }
    const alias = names.length === 1 && !this.knows(node) && this.aliases.get(names[0]!.toLowerCase());
    return alias || { tree: node };
  }
}
