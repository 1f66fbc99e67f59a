import { applyEdits, nameSpan, type Edit } from '../platform/duckdb/sql-text.js';
import { findAll } from '../platform/duckdb/syntax-tree.js';
import { identifier } from '../platform/support/sql.js';
import { tableNameOf, tableNodes, type Query } from './query.js';
import type { Column, TablePlan } from './table.js';

/** The table that holds a pipeline's copy of `other_pipeline.table`. */
export const copyName = (qualifiedName: string): string => qualifiedName.replace('.', '__');

/** The columns of a copy that its original, with `columns`, lacks or has in another type. */
export const lackedColumns = (copy: TablePlan, columns: Column[]): Column[] =>
  copy.columns.filter((own) => !columns.some(({ name, type }) => name === own.name && type === own.type));

export const usesColumn = ({ upstream }: TablePlan, { name }: Column): boolean => !upstream!.unused?.includes(name);

/** A query's text with the name of its copy in place of each table of another pipeline. */
export function readingCopies({ sql, tree, reads }: Query): string {
  const tables = tableNodes(tree)
    .filter((node) => node.schema_name)
    .map((node): Edit => {
      const alias = node.alias ? '' : ` as ${identifier(node.table_name!)}`;
      const replacement = identifier(copyName(tableNameOf(node))) + alias;
      return { ...nameSpan(sql, node, node.catalog_name ? 3 : 2), replacement };
    });
  const columns = findAll(
    tree,
    ({ column_names: names = [] }) => names.length > 2 && reads.includes(names.slice(0, 2).join('.').toLowerCase()),
  ).map((node): Edit => ({ ...nameSpan(sql, node, 2), replacement: identifier(node.column_names![1]!) }));
  // The parser repeats some expressions in the tree.
  return applyEdits(sql, [...new Map([...tables, ...columns].map((edit) => [edit.start, edit])).values()]);
}
