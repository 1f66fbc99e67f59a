import type { Session } from '../duckdb/session.js';
import type { Inspection } from '../intake/inspect.js';
import { identifier } from '../support/sql.js';
import { plural } from '../support/text.js';
import type { ProposedColumn } from './name-columns.js';
import { isIdentifier } from './propose-key.js';
import type { Proposal } from './propose.js';

/** A column that is a number, or unique, in this share of its rows was probably meant to be in all. */
const NEARLY_ALL = 0.9;

async function nearlyNumber(
  session: Session,
  { relation, rows }: Inspection,
  column: ProposedColumn,
): Promise<string | undefined> {
  const value = identifier(column.inspectedName);
  const { count, example } = await session.one<{ count: number; example: string }>(
    `select count(*) as count, left(min(${value}), 40) as example from ${relation}
     where not regexp_full_match(${value}, '[-+]?[\\d.,]*\\d')`,
  );
  if (count === 0 || count > (rows - column.nulls) * (1 - NEARLY_ALL)) return undefined;
  return (
    `${column.name} is text because of ${plural(count, 'value')}, such as ${JSON.stringify(example)}; the rest are numbers. ` +
    'If that is a mistake or a row of totals, fix the file and start again, or change the type in pipeline.ts.'
  );
}

function nearlyKey({ rows, key }: Proposal, column: ProposedColumn): string | undefined {
  const flawed = rows - key.repeatedRows - column.distinct;
  if (!isIdentifier(column) || flawed <= 0 || column.distinct < rows * NEARLY_ALL) return undefined;
  return `${column.name} is not the key on its own, because it is blank or repeated in ${plural(flawed, 'row')}. If it should be, set key in pipeline.ts.`;
}

/** Where a few odd rows decided a type or the key, which would otherwise go unnoticed. */
export async function inferenceWarnings(
  session: Session,
  inspection: Inspection,
  proposal: Proposal,
): Promise<string[]> {
  const warnings: (string | undefined)[] = [];
  for (const column of proposal.columns) {
    if (column.type === 'text') warnings.push(await nearlyNumber(session, inspection, column));
    warnings.push(nearlyKey(proposal, column));
  }
  return warnings.filter((doubt) => doubt !== undefined);
}
