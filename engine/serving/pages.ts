import { LRUCache } from 'lru-cache';
import { namesOf } from '../definition/lookup.js';
import type { Database, Queryable } from '../postgres/database.js';
import { identifier, identifiers } from '../support/sql.js';
import { decodeCursor, encodeCursor, rangesAfter, type Position } from './cursor.js';
import { publishedTable, stampOf, withPublication } from './reading.js';
import { conditionSql, orderOf, orderSql, type Selection } from './selection.js';

export interface PageRequest extends Selection {
  /** Counts from 1. It is ignored when there is a cursor. */
  page: number;
  limit: number;
  cursor?: string;
}

export interface Page {
  /** An array of row objects as Postgres wrote it. Parsing it would cost more than the query, and round large integers. */
  rowsJson: string;
  total: number;
  hasMore: boolean;
  /** Where the next page starts. */
  cursor: string | null;
}

const totals = new LRUCache<string, number>({ max: 1000 });

async function countRows(transaction: Queryable, stamp: string, rows: string): Promise<number> {
  const key = `${stamp} ${rows}`;
  const total =
    totals.get(key) ?? (await transaction.query<{ count: number }>(`select count(*) from ${rows}`))[0]!.count;
  totals.set(key, total);
  return total;
}

/** A page of a published table. Rows and total come from one publication. */
export function readPage(database: Database, pipeline: string, name: string, request: PageRequest): Promise<Page> {
  const { page, limit, cursor, filters, sort } = request;
  return withPublication(database, pipeline, async (transaction, publication) => {
    const table = publishedTable(pipeline, publication, name);
    const order = orderOf(table, sort);
    const chosen = `${identifier(pipeline, name)} t where ${conditionSql(table, filters)}`;
    const ranges = cursor === undefined ? ['true'] : rangesAfter(order, decodeCursor(order, cursor));
    // In key order, each range is its own index scan. Another order may have no index, and then one scan is cheaper.
    const scans = sort === undefined && ranges.length > 0 ? ranges : [ranges.join(' or ') || 'false'];
    const offset = cursor === undefined ? (page - 1) * limit : 0;
    const names = namesOf(table.columns);
    const read = [...new Set([...names, ...order.map(({ column }) => column)])];
    const row =
      read.length === names.length
        ? 'row_to_json(page.*)'
        : `(select row_to_json(_row) from (select ${identifiers(names)}) _row)`;
    const selects = scans.map(
      (range) =>
        `(select ${identifiers(read)} from ${chosen} and (${range})
          order by ${orderSql(order, 't')} limit ${limit + 1} offset ${offset})`,
    );
    const [found] = await transaction.query<{ rows: string | null; count: number; last: Position | null }>(
      `select string_agg(line, ',' order by n) filter (where n <= ${limit}) as rows, count(*),
         max(sort_values) filter (where n = ${limit}) as last
       from (
         select ${row}::text as line, row_number() over (order by ${orderSql(order, 'page')}) as n,
           array[${order.map(({ column }) => `${identifier('page', column)}::text`).join(', ')}] as sort_values
         from (${selects.join(' union all ')}) page
       ) lines`,
    );
    const hasMore = found!.count > limit;
    return {
      rowsJson: `[${found!.rows ?? ''}]`,
      total: filters.length === 0 ? table.rows : await countRows(transaction, stampOf(publication), chosen),
      hasMore,
      cursor: hasMore ? encodeCursor(order, found!.last!) : null,
    };
  });
}
