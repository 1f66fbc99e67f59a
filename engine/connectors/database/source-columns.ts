import type { DatabaseDefinition } from '../../definition/connectors/database.js';
import { namesOf } from '../../definition/lookup.js';
import type { SourcePlan } from '../../definition/source.js';
import { matchHeaders } from '../../parse/layout/headers.js';
import type { Conventions } from '../../parse/values/value-sql.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { suggestion } from '../../platform/support/text.js';
import type { ResultColumn } from './dialect.js';

/** What messages call the table or query. */
export const nameOf = ({ table }: DatabaseDefinition, source: SourcePlan): string =>
  table ?? `the query of ${source.name}`;

/** How a database's text writes numbers and dates. */
export const conventionsOf = ({ dateOrder }: SourcePlan): Conventions => ({
  decimalMark: '.',
  dateOrder,
  hasInfinity: true,
});

/** Among the database's columns, the one for each declared column, in the declared order. */
export function matchColumns(source: SourcePlan, found: ResultColumn[]): ResultColumn[] {
  const positions = matchHeaders(source.columns, namesOf(found));
  const absent = source.columns.find(({ name }) => !positions.has(name));
  if (!absent) return source.columns.map(({ name }) => found[positions.get(name)!]!);
  throw new HeadraceError(
    `it has no column ${absent.name}. ${suggestion(absent.name, namesOf(found))} Give the column its new name as an alias, or remove it from the source ${source.name}.`,
  );
}
