import { LRUCache } from 'lru-cache';
import { namesOf } from '../definition/lookup.js';
import type { Database } from '../platform/postgres/database.js';
import { identifier, identifiers } from '../platform/support/sql.js';
import { decodeCursor, encodeCursor, rangesAfter } from './cursor.js';
import { fieldsOf, jsonColumnsSql, jsonOfLines } from './json-rows.js';
import { publishedTable, readAtOnce, stampOf } from './reading.js';
import { conditionSql, orderOf, orderSql, type Selection } from './selection.js';

export interface PageRequest extends Selection {
  /** Counts from 1. It is ignored when there is a cursor. */
  page: number;
  limit: number;
  cursor?: string;
}

export interface Page {
  /** An array of row objects. Parsing it would cost more than the query, and round large integers. */
  rowsJson: Buffer;
  total: number;
  hasMore: boolean;
  /** Where the next page starts. */
  cursor: string | null;
}

const totals = new LRUCache<string, number>({ max: 1000 });

/** A page of a published table. Rows and total come from one publication. */
export function readPage(database: Database, pipeline: string, name: string, request: PageRequest): Promise<Page> {
  const { page, limit, cursor, filters, sort } = request;
  return readAtOnce(database, pipeline, (publication) => {
    const table = publishedTable(pipeline, publication, name);
    const order = orderOf(table, sort);
    const chosen = `${identifier(pipeline, name)} t where ${conditionSql(table, filters)}`;
    const ranges = cursor === undefined ? ['true'] : rangesAfter(order, decodeCursor(order, cursor));
    // In key order, each range is its own index scan. Another order may have no index, and then one scan is cheaper.
    const scans = sort === undefined && ranges.length > 0 ? ranges : [ranges.join(' or ') || 'false'];
    const offset = cursor === undefined ? (page - 1) * limit : 0;
    const totalKey = `${stampOf(publication)} ${chosen}`;
    const knownTotal = filters.length === 0 ? table.rows : totals.get(totalKey);
    // An offset reads every row that it skips, so a page in the second half is counted from the end.
    const left = Math.max(0, (knownTotal ?? Infinity) - offset);
    const isFromEnd = left < offset;
    const taken = isFromEnd ? Math.min(left, limit + 1) : limit + 1;
    const read = new Set([...namesOf(table.columns), ...order.map(({ column }) => column)]);
    const selects = scans.map(
      (range) =>
        `(select ${identifiers([...read])} from ${chosen} and (${range})
          order by ${orderSql(order, 't', isFromEnd)} limit ${taken} offset ${isFromEnd ? left - taken : offset})`,
    );
    const position = order.map(({ column }) => `${identifier(column)}::text`);
    const copy = `copy (
      select ${[...jsonColumnsSql(table.columns), ...position].join(', ')} from (${selects.join(' union all ')}) page
      order by ${orderSql(order, 'page')} limit ${limit + 1}) to stdout`;
    return {
      statements: knownTotal === undefined ? [copy, `select count(*) from ${chosen}`] : [copy],
      answer(lines, [counted]) {
        const total = knownTotal ?? (counted as { count: number }).count;
        if (knownTotal === undefined) totals.set(totalKey, total);
        const hasMore = lines.length > limit;
        return {
          rowsJson: jsonOfLines(table.columns, lines.slice(0, limit)),
          total,
          hasMore,
          cursor: hasMore ? encodeCursor(order, fieldsOf(lines[limit - 1]!).slice(-order.length)) : null,
        };
      },
    };
  });
}
