import { dirname, relative } from 'node:path';
import { namesOf } from '../definition/lookup.js';
import { parenthesised } from '../support/sql.js';
import type { Draft } from './draft.js';
import { labelOf, type DbtNode } from './manifest.js';

/** Jinja that gives another value each time that dbt compiles it. */
const FROZEN =
  /\b(run_started_at|invocation_id|modules\.datetime|env_var|run_query|get_column_values|get_columns_in_relation|date_spine)\b/;

/** `isRead` tells whether another model reads it. A view that none reads is there for people, so it is published. */
export async function carryModel(
  draft: Draft,
  node: DbtNode,
  name: string,
  ported: string,
  isRead: boolean,
): Promise<void> {
  const { materialized = 'view' } = node.config;
  const note = (text: string): void => void draft.notes.push(`${labelOf(node)}: ${text}`);
  const names = namesOf(await draft.bind(node.original_file_path, ported)).map((column) => column.toLowerCase());
  // As in dbt, a subquery numbers the names that come twice.
  const sql = new Set(names).size < names.length ? `from ${parenthesised(ported)}` : ported;
  const columns = await draft.bind(node.original_file_path, sql);
  const wantsRows = materialized !== 'ephemeral' && (materialized !== 'view' || !isRead);
  const reserved = namesOf(columns).find(
    (column) => /^(_|(rowid|ctid|tableoid|[cx]m(in|ax))$)/.test(column) || Buffer.byteLength(column) > 63,
  );
  if (wantsRows && reserved)
    note(
      `it is a view and not published, since a published column cannot be named ${reserved}. Rename that, and replace view with publish.`,
    );
  if (materialized === 'incremental')
    note('it now always equals its whole query, so it does not keep rows that its sources have lost.');
  if (materialized === 'external')
    note(`it is published, and no file is written. For one: headrace export PIPELINE ${name}`);
  const frozen = FROZEN.exec(node.raw_code ?? '')?.[1];
  if (frozen) note(`its SQL has the values that ${frozen} gave when dbt compiled it.`);
  const folder = relative('models', dirname(node.original_file_path)).replace(/^(\.\.\/?)+/, '');
  await draft.addTable(
    node,
    { name, columns },
    { folder, sql },
    wantsRows && !reserved ? { publish: true } : { view: true },
  );
}
