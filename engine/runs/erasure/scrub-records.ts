import { createHash } from 'node:crypto';
import type { Row } from '../../platform/duckdb/values.js';
import type { Erasure } from '../../parse/erased-rows.js';
import { asJson, type Database, type Queryable } from '../../platform/postgres/database.js';

/** Messages cut a long value short, so only its start is looked for. */
const COMPARED_LENGTH = 30;
const OF_RUNS = 'run_id in (select id from headrace.runs where pipeline = $1)';

/** The columns of Headrace's own tables that may quote a row. */
const QUOTING = [
  { table: 'runs', column: 'error', rows: 'pipeline = $1' },
  { table: 'run_steps', column: 'detail', rows: OF_RUNS },
  { table: 'run_steps', column: 'warnings', rows: OF_RUNS, isJson: true },
  { table: 'run_logs', column: 'message', rows: OF_RUNS },
  { table: 'run_inputs', column: 'outcome', rows: OF_RUNS, isJson: true },
  { table: 'streams', column: 'notice', rows: 'pipeline = $1' },
  { table: 'streams', column: 'problem', rows: 'pipeline = $1' },
];

/** Matches any of `values` as whole words, in any case. Past the compared length, the rest of the word goes too. */
function patternOf(values: string[]): RegExp {
  const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const forms = values
    .map((value) => [...value])
    .sort((a, b) => b.length - a.length)
    .map((letters) =>
      letters.length > COMPARED_LENGTH
        ? `${escaped(letters.slice(0, COMPARED_LENGTH).join(''))}[^"]*`
        : `${escaped(letters.join(''))}(?![A-Za-z\\d])`,
    );
  return new RegExp(`(?<![A-Za-z\\d])(?:${forms.join('|') || '(?!)'})`, 'giu');
}

const scrubbed = <T>(value: T, pattern: RegExp): T =>
  JSON.parse(JSON.stringify(value), (_, part: unknown) =>
    typeof part === 'string' ? part.replace(pattern, '[erased]') : part,
  ) as T;

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

async function deleteAlerts(
  database: Queryable,
  pipeline: string,
  { salt, hashes }: Erasure,
  pattern: RegExp,
): Promise<number> {
  const hashOf = (value: unknown): string =>
    createHash('sha256')
      .update(salt + String(value))
      .digest('hex');
  const hasKey = (row: Row): boolean => Object.entries(hashes).every(([name, hash]) => hashOf(row[name]) === hash);
  const alerts = await database.query<{ id: number; message: string; rows: Row[] }>(
    'select id, message, rows from headrace.alerts where pipeline = $1',
    [pipeline],
  );
  const ids = alerts
    .filter((alert) => alert.rows.some(hasKey) || !isSame(alert, scrubbed(alert, pattern)))
    .map(({ id }) => id);
  await database.query('delete from headrace.alerts where id = any($1)', [ids]);
  return ids.length;
}

/** Deletes the alerts about an erased key, and takes `values` out of what runs have said. Gives the number of alerts. */
export function scrubRecords(
  database: Database,
  pipeline: string,
  erasure: Erasure,
  values: string[],
): Promise<number> {
  const pattern = patternOf(values);
  return database.transaction(async (transaction) => {
    for (const { table, column, rows, isJson } of values.length > 0 ? QUOTING : []) {
      const found = await transaction.query<{ place: string; value: unknown }>(
        `select ctid::text as place, ${column} as value from headrace.${table} where ${rows} and ${column} is not null for update`,
        [pipeline],
      );
      for (const { place, value } of found) {
        const clean = scrubbed(value, pattern);
        if (isSame(clean, value)) continue;
        await transaction.query(`update headrace.${table} set ${column} = $2 where ctid = $1::tid`, [
          place,
          isJson ? asJson(clean) : clean,
        ]);
      }
    }
    return deleteAlerts(transaction, pipeline, erasure, pattern);
  });
}
