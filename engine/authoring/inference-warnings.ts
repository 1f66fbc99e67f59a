import { DEFAULT_MISSING_WORDS } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { isAmount } from '../parse/layout/column-roles.js';
import type { FoundRows } from '../parse/layout/find-tables.js';
import type { InspectedColumn } from './inspect.js';
import { listed, sourceLocation } from '../parse/wording.js';
import { identifier } from '../platform/support/sql.js';
import { plural } from '../platform/support/text.js';
import { isIdentifier, NEARLY_ALL } from './propose-key.js';
import type { ProposedSource } from './propose.js';

async function nearlyNumber(
  session: Session,
  relation: string,
  rows: number,
  column: InspectedColumn,
): Promise<string | undefined> {
  if (column.type !== 'text' || column.role === 'code' || column.flagOf) return undefined;
  const value = identifier(column.name);
  const { count, example } = await session.one<{ count: number; example: string }>(
    `select count(*) as count, left(min(${value}), 40) as example from ${relation}
     where not regexp_full_match(${value}, '[-+]?[\\d.,]*\\d')`,
  );
  if (count === 0 || count > (rows - column.nulls) * (isAmount(column.role) ? 0.5 : 1 - NEARLY_ALL)) return undefined;
  return (
    `${column.name} is text because of ${plural(count, 'value')}, such as ${JSON.stringify(example)}; the rest are numbers. ` +
    'If that is a mistake, fix the file and start again, or change the type in pipeline.ts.'
  );
}

function nearlyKey({ rows, key }: ProposedSource, column: InspectedColumn): string | undefined {
  const flawed = rows - column.distinct;
  if (key.columns.length > 0 || !isIdentifier(column) || column.distinct < rows * NEARLY_ALL) return undefined;
  return flawed > 0
    ? `${column.name} is not the key on its own, because it is blank or repeated in ${plural(flawed, 'row')}. If it should be, set key in pipeline.ts.`
    : `${column.name} is unique here, but other files may use its values again. If they never do, make it the key in pipeline.ts.`;
}

function placeholders({ columns }: ProposedSource): string | undefined {
  const wordsOf = ({ missing }: InspectedColumn): string[] =>
    missing.filter((word) => !DEFAULT_MISSING_WORDS.includes(word));
  const having = columns.filter((column) => wordsOf(column).length > 0);
  const words = [...new Set(having.flatMap(wordsOf))].map((word) => JSON.stringify(word));
  return having.length > 0
    ? `${listed(words)} in ${listed(having.map(({ name }) => name))} is read as no value.`
    : undefined;
}

/** What a run of the file will skip or put in quarantine. */
export async function tableWarnings(session: Session, { file, warnings, misshapen }: FoundRows): Promise<string[]> {
  const causes = misshapen
    ? await session.all<{ cause: string; count: number; line: number }>(
        `select cause, count(*) as count, min(line) as line from (${misshapen}) group by cause order by line`,
      )
    : [];
  return [
    ...warnings,
    ...causes.map(
      ({ cause, count, line }) =>
        `${sourceLocation(file, line)}: ${cause}. ${plural(count, 'such row')} will go to quarantine.`,
    ),
  ];
}

/** The guesses about a source's columns, and where a few odd rows decided a type or the key. */
export async function inferenceWarnings(session: Session, relation: string, source: ProposedSource): Promise<string[]> {
  const warnings = [...source.doubts, placeholders(source)];
  for (const column of source.columns)
    warnings.push(await nearlyNumber(session, relation, source.rows, column), nearlyKey(source, column));
  return warnings.filter((warning) => warning !== undefined);
}
