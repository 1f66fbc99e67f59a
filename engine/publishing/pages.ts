import { namesOf } from '../definition/lookup.js';
import type { Database } from '../postgres/database.js';
import { NotFoundError } from '../support/errors.js';
import { identifier, identifiers } from '../support/sql.js';
import { suggestion } from '../support/text.js';
import type { Row } from '../support/values.js';
import { readPublication } from './publication.js';

export interface Page {
  rows: Row[];
  total: number;
}

/** A page of a published table in the order of its key. Rows and total come from one publication. */
export function readPage(
  database: Database,
  pipeline: string,
  name: string,
  page: number,
  limit: number,
): Promise<Page> {
  return database.transaction(async (transaction) => {
    const tables = (await readPublication(transaction, pipeline))?.tables;
    const table = tables?.find((candidate) => candidate.name === name);
    if (!tables) throw new NotFoundError(`${pipeline} has published nothing yet. Start a run first.`);
    if (!table)
      throw new NotFoundError(`${pipeline} has no published table ${name}. ${suggestion(name, namesOf(tables))}`);
    const rows = await transaction.query<{ row: Row }>(
      `select to_json(page.*) as row from (
         select ${identifiers(namesOf(table.columns))} from ${identifier(pipeline, name)} order by ${identifiers(table.key)} limit $1 offset $2
       ) page`,
      [limit, (page - 1) * limit],
    );
    return { rows: rows.map(({ row }) => row), total: table.rows };
  }, 'begin isolation level repeatable read read only');
}
