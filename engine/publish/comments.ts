import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { storableText } from '../platform/postgres/database.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import type { PublishedTable } from '../lake/store/publication.js';
import { identifier } from '../platform/support/sql.js';
import type { PostgresTable } from './table-update.js';

/**
 * Statements that make descriptions the comments of a Postgres table and its columns. A comment that someone wrote in
 * Postgres stays until that description is edited.
 */
export function commentSql(
  pipeline: string,
  table: TablePlan,
  published: PublishedTable | undefined,
  existing: PostgresTable | undefined,
): string[] {
  const comment = (target: string, wanted?: string, before?: string, found?: string | null): string[] => {
    const isDue =
      wanted === undefined
        ? before !== undefined && found === before
        : found !== wanted && (!found || wanted !== before);
    return isDue
      ? [`comment on ${target} is ${wanted === undefined ? 'null' : postgresLiteral(storableText(wanted))}`]
      : [];
  };
  const textOf = <T>(texts: Record<string, T> | undefined, column: string): T | undefined =>
    texts && Object.hasOwn(texts, column) ? texts[column] : undefined;
  return [
    ...comment(
      `table ${identifier(pipeline, table.name)}`,
      table.description,
      published?.description,
      existing?.comment,
    ),
    ...namesOf(table.columns).flatMap((name) =>
      comment(
        `column ${identifier(pipeline, table.name, name)}`,
        textOf(table.descriptions, name),
        textOf(published?.descriptions, name),
        textOf(existing?.comments, name),
      ),
    ),
  ];
}
