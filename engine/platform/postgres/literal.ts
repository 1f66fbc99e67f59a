import pg from 'pg';
import { UsageError } from '../support/errors.js';

/** A literal rather than a parameter, since COPY takes none. Postgres reads it as the type of its column. */
export function postgresLiteral(value: string): string {
  if (value.includes('\0')) throw new UsageError('A value cannot hold a NUL character.');
  return pg.escapeLiteral(value);
}
