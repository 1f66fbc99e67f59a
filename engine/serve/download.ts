import type { Writable } from 'node:stream';
import { pipeline as pump } from 'node:stream/promises';
import copyStreams from 'pg-copy-streams';
import type { Column } from '../definition/table.js';
import type { Database } from '../platform/postgres/database.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import { FORMULA_START } from '../platform/support/csv.js';
import { identifier } from '../platform/support/sql.js';
import { publishedTable, withPublication } from './reading.js';
import { conditionSql, orderOf, orderSql, type Selection } from './selection.js';

export const DOWNLOAD_MINUTES = 60;

/** As in `csvLine`, text that a spreadsheet would run as a formula gets a leading apostrophe. */
function cellSql({ name, type }: Column): string {
  const column = identifier(name);
  if (type === 'BOOLEAN') return `${column}::text as ${column}`;
  if (type !== 'VARCHAR') return column;
  const isFormula = `${column} ~ ${postgresLiteral(FORMULA_START)} and ${column} !~ '^-[0-9]+([.][0-9]+)?$'`;
  return `case when ${isFormula} then '''' || ${column} else ${column} end as ${column}`;
}

/** Validates a selection before the response starts, while an error can still be sent. Returns the CSV's writer. */
export function prepareCsv(
  database: Database,
  pipeline: string,
  name: string,
  { filters, sort }: Selection,
): Promise<(output: Writable) => Promise<void>> {
  return withPublication(database, pipeline, async (transaction, publication) => {
    const table = publishedTable(pipeline, publication, name);
    const select = `select ${table.columns.map(cellSql).join(', ')} from ${identifier(pipeline, name)} t
      where ${conditionSql(table, filters)} order by ${orderSql(orderOf(table, sort), 't')}`;
    await transaction.query(`${select} limit 0`);

    return async (output) => {
      // A connection of its own, so that slow readers cannot use up the pool.
      const client = await database.newClient();
      try {
        await client.connect();
        await client.query(`begin read only; set local statement_timeout = '${DOWNLOAD_MINUTES}min'`);
        await pump(client.query(copyStreams.to(`copy (${select}) to stdout (format csv, header)`)), output);
      } finally {
        await client.end();
      }
    };
  });
}
