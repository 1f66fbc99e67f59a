import { dirname, relative } from 'node:path';
import { namesOf } from '../../definition/lookup.js';
import { isReservedColumn } from '../../definition/reserved-columns.js';
import type { Column } from '../../definition/table.js';
import { resultColumns } from '../../platform/duckdb/session.js';
import { parenthesised } from '../../platform/support/sql.js';
import { NotCarried, type Draft } from './draft.js';
import { dependenciesOf, labelOf, type DbtNode } from './manifest.js';

const MATERIALIZATIONS = ['view', 'ephemeral', 'table', 'incremental', 'external'];

export const isEnum = ({ type }: Column): boolean => type.startsWith('ENUM(');

/** A table holds an enum as text, which sorts by spelling. So its readers cast it back. */
function withEnums(draft: Draft, node: DbtNode, sql: string): string {
  const ctes = dependenciesOf(node).flatMap((id) => {
    const { name = '', columns = [] } = draft.carried.get(id) ?? {};
    const casts = columns
      .filter(isEnum)
      .map((column) => `${draft.sql(column.name)}::${column.type} as ${draft.sql(column.name)}`);
    return casts.length > 0 && draft.tables[name]?.publish
      ? [`${draft.sql(name)} as (select * replace (${casts.join(', ')}) from ${draft.sql(name)})`]
      : [];
  });
  return ctes.length > 0 ? `with ${[...new Set(ctes)].join(',\n')}\nfrom ${parenthesised(sql)}` : sql;
}

export const folderOf = (node: DbtNode): string =>
  relative('models', dirname(node.original_file_path)).replace(/^(\.\.\/?)+/, '');

export function unpublishableColumn(columns: Column[]): string | undefined {
  return namesOf(columns).find(
    (column) =>
      isReservedColumn(column) || /^(ctid|tableoid|[cx]m(in|ax))$/.test(column) || Buffer.byteLength(column) > 63,
  );
}

export function noteMaterialization({ notes }: Draft, node: DbtNode, name: string): void {
  const { materialized } = node.config;
  if (materialized === 'incremental')
    notes.push(
      `${labelOf(node)}: it now always equals its whole query, so it does not keep rows that its sources have lost.`,
    );
  if (materialized === 'external')
    notes.push(`${labelOf(node)}: it is published, and no file is written. For one: headrace export PIPELINE ${name}`);
}

/** `isRead` tells whether another model reads it. A view that none reads is there for people, so it is published. */
export async function carryModel(
  draft: Draft,
  node: DbtNode,
  name: string,
  ported: string,
  isRead: boolean,
): Promise<void> {
  const { materialized = 'view' } = node.config;
  if (!MATERIALIZATIONS.includes(materialized))
    throw new NotCarried(`what its materialization ${materialized} builds is not known. Make it a table.`);
  if (materialized === 'incremental' && node.config.incremental_strategy === 'microbatch')
    throw new NotCarried('dbt runs its SQL once for each microbatch, on a part of the rows. Make it a table.');
  const note = (text: string): void => void draft.notes.push(`${labelOf(node)}: ${text}`);
  const names = namesOf(await draft.bind(node.original_file_path, ported)).map((column) => column.toLowerCase());
  // As in dbt, a subquery numbers the names that come twice.
  const sql = withEnums(draft, node, new Set(names).size < names.length ? `from ${parenthesised(ported)}` : ported);
  const enums = (await resultColumns(draft.session, sql)).filter(isEnum);
  const columns = (await draft.bind(node.original_file_path, sql)).map(
    (column) => enums.find((each) => each.name === column.name) ?? column,
  );
  const wantsRows = materialized !== 'ephemeral' && (materialized !== 'view' || !isRead);
  const reserved = unpublishableColumn(columns);
  if (wantsRows && reserved)
    note(
      `it is a view and not published, since a published column cannot be named ${reserved}. Rename that, and replace view with publish.`,
    );
  noteMaterialization(draft, node, name);
  await draft.addTable(
    node,
    { name, columns },
    { folder: folderOf(node), sql },
    wantsRows && !reserved ? { publish: true } : { view: true },
  );
}
