import type { ColumnPlan } from '../definition/source.js';
import type { Row } from '../platform/duckdb/values.js';
import type { BatchRows } from './values/conventions.js';
import { isMarkedSql } from './values/notations.js';
import { isMissingSql, textValueSql } from './values/text-sql.js';
import type { FileColumn } from './values/typed-rows.js';
import {
  guessSql,
  hasLifelikeMissingWord,
  isInexactSql,
  isOutOfRangeSql,
  isSureSql,
  type Conventions,
} from './values/value-sql.js';

const PLAIN: Conventions = { decimalMark: '.' };
/** From this size, a query for each column costs less than it saves. */
const MANY_ROWS = 250_000;
const TRIAL_ROWS = 20_000;

export interface PreScan {
  /** The columns with a value that is not written plainly, as 1.5 or 2024-01-31 are. */
  odd: FileColumn[];
  /** The columns with a value that may be out of range, too precise, or missing though required. */
  faulty: FileColumn[];
  /** The columns with a currency, a percentage or an offset. */
  marked: FileColumn[];
}

function isAbsentSql(plan: ColumnPlan, guess: string): string {
  if (plan.type === 'text') return `${textValueSql(plan, guess)} is null`;
  return `${guess} is null or ${hasLifelikeMissingWord(plan)}`;
}

function findingsSql({ plan }: FileColumn, index: number): string {
  const [raw, guess] = [`raw_${index}`, `guess_${index}`];
  const isOdd = `case when ${raw} is null or ${isSureSql(plan, raw, guess, PLAIN)} then false else not ${isMissingSql(plan, raw)} end`;
  const isAbsent = plan.required ? `(${isAbsentSql(plan, guess)})` : 'false';
  const isFaulty = `${isAbsent} or ${isOutOfRangeSql(plan, guess)} or (${isInexactSql(plan, raw, guess, PLAIN)})`;
  const mayBeMarked = plan.type === 'timestamp' ? `${raw} is not null` : `${guess} is null and ${raw} is not null`;
  return `bool_or(${isOdd}) as odd_${index}, bool_or(${isFaulty}) as faulty_${index},
    bool_or(case when ${mayBeMarked} then ${isMarkedSql(plan, raw)} end) as marked_${index}`;
}

/** The columns whose values repeat so much that it is quicker to test each different one once. */
async function repetitive({ session, relation, rows = 0 }: BatchRows, columns: FileColumn[]): Promise<FileColumn[]> {
  if (rows < MANY_ROWS) return [];
  const { counts } = await session.one<{ counts: number[] }>(
    `select [${columns.map(({ raw }) => `approx_count_distinct(${raw})`).join(', ')}] as counts
     from (from ${relation} limit ${TRIAL_ROWS})`,
  );
  return columns.filter((_, index) => counts[index]! < TRIAL_ROWS / 5);
}

/** One cheap pass over a batch that tells which columns need a closer look. For a clean file, none does. */
export async function preScan(batchRows: BatchRows, columns: FileColumn[]): Promise<PreScan> {
  const { session, relation } = batchRows;
  const fallible = columns.filter(({ plan }) => plan.type !== 'text' || plan.required || plan.onUnreadable !== 'null');
  if (fallible.length === 0) return { odd: [], faulty: [], marked: [] };
  const findings = async (some: FileColumn[], quantifier: 'all' | 'distinct'): Promise<Row> => {
    const each = (sql: (column: FileColumn, index: number) => string): string =>
      some.map((column) => sql(column, fallible.indexOf(column))).join(', ');
    return session.one(`
      select ${each(findingsSql)}
      from (select *, ${each(({ plan }, index) => `${guessSql(plan, `raw_${index}`, PLAIN)} as guess_${index}`)}
        from (select ${quantifier} ${each(({ raw }, index) => `${raw} as raw_${index}`)} from ${relation}))`);
  };
  const apart = await repetitive(batchRows, fallible);
  const others = fallible.filter((column) => !apart.includes(column));
  const found = others.length > 0 ? await findings(others, 'all') : {};
  for (const column of apart) Object.assign(found, await findings([column], 'distinct'));
  const those = (finding: keyof PreScan): FileColumn[] => fallible.filter((_, index) => found[`${finding}_${index}`]);
  return { odd: those('odd'), faulty: those('faulty'), marked: those('marked') };
}
