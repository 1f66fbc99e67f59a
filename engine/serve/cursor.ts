import * as z from 'zod';
import { postgresLiteral } from '../platform/postgres/literal.js';
import { UsageError } from '../platform/support/errors.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { identifier, identifiers } from '../platform/support/sql.js';
import type { OrderTerm } from './selection.js';

/** The last row's values for each term of the order, as Postgres prints them. */
export type Position = (string | null)[];

/** A longer one might not fit into a request. */
export const MAX_CURSOR_LENGTH = 6000;

const CursorSchema = z.tuple([z.string(), z.array(z.string().nullable())]);
const orderHash = (order: OrderTerm[]): string =>
  fingerprint(order.map(({ column, isDescending }) => [column, isDescending])).slice(0, 6);

export function encodeCursor(order: OrderTerm[], position: Position): string | null {
  const cursor = Buffer.from(JSON.stringify([orderHash(order), position])).toString('base64url');
  return cursor.length <= MAX_CURSOR_LENGTH ? cursor : null;
}

export function decodeCursor(order: OrderTerm[], cursor: string): Position {
  try {
    const [hash, position] = CursorSchema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
    if (hash === orderHash(order) && position.length === order.length) return position;
  } catch {
    // A damaged cursor gets the same error as one that was made for another sort order.
  }
  throw new UsageError('This cursor is not one of this table and sort. Start again from the first page.');
}

/**
 * Keyset pagination: conditions that do not overlap, and that together select the rows after `position`. Nulls need
 * several, and they are kept apart rather than joined by OR so that each can be an index range scan.
 */
export function rangesAfter(order: OrderTerm[], position: Position): string[] {
  const [term, ...laterTerms] = order;
  if (!term) return [];
  const beyond = term.isDescending ? '<' : '>';
  if (order.every(({ isNullable }) => !isNullable) && position.every((value) => value !== null))
    return [
      `(${identifiers(order.map(({ column }) => column))}) ${beyond} (${position.map(postgresLiteral).join(', ')})`,
    ];

  const [value = null, ...laterValues] = position;
  const name = identifier(term.column);
  const same = value === null ? `${name} is null` : `${name} = ${postgresLiteral(value)}`;
  const ties = rangesAfter(laterTerms, laterValues).map((range) => `${same} and ${range}`);
  return value === null ? ties : [...ties, `${name} ${beyond} ${postgresLiteral(value)}`, `${name} is null`];
}
