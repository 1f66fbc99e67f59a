import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, resolve } from 'node:path';
import { parseQuery, tableNodes } from '../../definition/query.js';
import { UserFile } from '../../definition/user-file.js';
import { functionName } from '../../platform/duckdb/functions.js';
import { applyEdits, nameSpan, startOf, tokensOf, type Edit } from '../../platform/duckdb/sql-text.js';
import { findAll, mapTree, type TreeNode } from '../../platform/duckdb/syntax-tree.js';
import { identifier, literal, parenthesised } from '../../platform/support/sql.js';
import { NotCarried, type Carried, type Draft } from './draft.js';
import { COMPILE_COMMAND, labelOf, ownName, type DbtNode } from './manifest.js';

const READERS: [RegExp, string][] = [
  [/\.[ct]sv(\.gz)?$/i, 'read_csv'],
  [/\.parquet$/i, 'read_parquet'],
  [/\.(nd)?jsonl?(\.gz)?$/i, 'read_json'],
];

export const readerOf = (path: string): string | undefined => READERS.find(([ending]) => ending.test(path))?.[1];

/** A node's compiled SQL without the ephemeral models that dbt put into it, which are views here. */
function ownSql({ compiled_code: code, extra_ctes: ctes = [] }: DbtNode): string {
  const sql = code ?? '';
  const [start, last] = [sql.indexOf(ctes[0]?.sql ?? '\0'), ctes.at(-1)?.sql ?? ''];
  if (start < 0 || !sql.includes(last)) return sql;
  const [before, after] = [sql.slice(0, start), sql.slice(sql.indexOf(last) + last.length)];
  return /^\s*,/.test(after)
    ? `${before.trimEnd()} ${after.replace(/^\s*,\s*/, '')}`
    : before.replace(/with\s*$/i, '') + after;
}

/** Jinja leaves a blank line for each of its tags. */
function tidied(sql: string): string {
  const hasLongText = tokensOf(sql).some(({ text }) => text.includes('\n'));
  return hasLongText ? sql : sql.replace(/[ \t]+$/gm, '').replace(/\n{3,}/g, '\n\n');
}

/** dbt runs in its project's folder, and a worker need not. */
function anchored(path: string, project: string): string {
  const isLocal =
    !isAbsolute(path) && !/^\w+:/.test(path) && existsSync(resolve(project, dirname(`${path.split(/[*?[]/)[0]}x`)));
  return isLocal ? resolve(project, path) : path;
}

/** Makes the files that a table of a FROM clause names readable from any folder. */
function fileEdits(sql: string, table: TreeNode, { project }: Draft): Edit[] {
  const path = table.table_name ?? '';
  const reader = readerOf(path);
  if (reader) {
    const alias = table.alias ? '' : ` as ${identifier(basename(path).split('.')[0]!)}`;
    return [{ ...nameSpan(sql, table, 1), replacement: `${reader}(${literal(anchored(path, project))})${alias}` }];
  }
  if (!/^read_|_scan$|^glob$/.test(functionName(table.function ?? {}))) return [];
  return findAll(table.function!.children![0], (node) => typeof node.value?.value === 'string').map((node) => ({
    ...nameSpan(sql, node, 1),
    replacement: literal(anchored(node.value!.value as string, project)),
  }));
}

const qualifiedName = (...parts: (string | null | undefined)[]): string =>
  parts.filter(Boolean).join('.').toLowerCase();
const cteName = (node: DbtNode): string => `__dbt__cte__${ownName(node)}`;

export const isSameRelation = (a: DbtNode, b: DbtNode): boolean =>
  Boolean(a.relation_name) && a.relation_name?.toLowerCase() === b.relation_name?.toLowerCase();

/** The node that a table of a FROM clause names, and how far that name goes. A model may also name one without `ref`. */
function relationAt(
  sql: string,
  table: TreeNode,
  nodes: DbtNode[],
): { node: DbtNode; start: number; end: number } | undefined {
  const start = startOf(sql, table);
  const spelt = nodes.find(({ relation_name: text }) => text && /["')]$/.test(text) && sql.startsWith(text, start));
  if (spelt) return { node: spelt, start, end: start + spelt.relation_name!.length };
  const name = qualifiedName(table.catalog_name, table.schema_name, table.table_name);
  const node = nodes.find((each) =>
    [
      cteName(each),
      ownName(each),
      qualifiedName(each.schema, ownName(each)),
      qualifiedName(each.database, each.schema, ownName(each)),
    ]
      .map((known) => known.toLowerCase())
      .includes(name),
  );
  return node && { node, ...nameSpan(sql, table, name.split('.').length) };
}

/**
 * A node's SQL, with the names that its tables have in the pipeline. `nodes` are all that can be read, with those that it
 * depends on first. `carry` brings one over, if that is still to be done.
 */
export async function portedSql(
  draft: Draft,
  node: DbtNode,
  nodes: DbtNode[],
  carry: (node: DbtNode) => Promise<Carried | undefined>,
): Promise<string> {
  const { sql, tree } = await parseQuery(
    draft.session,
    new UserFile(node.original_file_path, tidied(ownSql(node).trim())),
  );
  const edits: Edit[] = [];
  const hidden = new Set<string>();
  for (const table of [...tableNodes(tree), ...findAll(tree, ({ type }) => type === 'TABLE_FUNCTION')]) {
    const found = relationAt(sql, table, nodes);
    if (!found) {
      edits.push(...fileEdits(sql, table, draft));
      continue;
    }
    if (found.node === node)
      throw new NotCarried(
        `its compiled SQL reads its own table. If that is under is_incremental(), run: ${COMPILE_COMMAND}`,
      );
    const name = (await carry(found.node))?.name;
    if (!name) throw new NotCarried(`it reads the ${labelOf(found.node)}, which is left out.`);
    // A CTE could not hide dbt's name for the table, which has a schema, but it can hide ours.
    const bare = mapTree(tree, (each) =>
      each === table ? { type: 'BASE_TABLE', table_name: name, alias: '\0' } : undefined,
    );
    const isHidden = !tableNodes(bare).some(({ alias }) => alias === '\0');
    if (isHidden) hidden.add(name);
    const written = isHidden ? `${name}_table` : name;
    const known = table.table_name && !readerOf(table.table_name) ? table.table_name : name;
    const isUsed =
      findAll(tree, (each) =>
        [each.relation_name, ...(each.column_names?.slice(0, -1) ?? [])].some(
          (part) => part?.toLowerCase() === known.toLowerCase(),
        ),
      ).length > 0;
    const alias = !table.alias && isUsed && known.toLowerCase() !== written ? ` as ${draft.sql(known)}` : '';
    edits.push({ start: found.start, end: found.end, replacement: draft.sql(written) + alias });
  }
  for (const column of findAll(tree, ({ column_names: names = [] }) => names.length === 4)) {
    if (nodes.some(({ relation_name: text }) => text && sql.startsWith(text, startOf(sql, column))))
      edits.push({ ...nameSpan(sql, column, 3), replacement: draft.sql(column.column_names![2]!) });
  }
  const ported = applyEdits(sql, edits);
  const aliases = [...hidden].map((name) => `${name}_table as (from ${draft.sql(name)})`);
  return aliases.length > 0 ? `with ${aliases.join(', ')}\nfrom ${parenthesised(ported)}` : ported;
}
