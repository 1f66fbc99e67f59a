import { randomUUID } from 'node:crypto';
import { PLACEHOLDER, type AlertPlan } from '../../definition/automation/alerts.js';
import { isUserSqlError } from '../../platform/duckdb/session.js';
import type { Row } from '../../platform/duckdb/values.js';
import { holdingOf, originsOf, readStates } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { exposeTables } from '../../lake/relations.js';
import { inTransaction } from '../../lake/transaction.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { readPublication, type Publication } from '../../lake/store/publication.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, parenthesised } from '../../platform/support/sql.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { raiseAlert, type NewAlert } from './alerts.js';

const MAX_ROWS = 100_000;
const ROWS_IN_SUMMARY = 5;

interface Answer {
  /** What the rows seen so far were an answer to. When it changes, the next answer is a first load. */
  basis: string;
  versions: string;
  isSample: boolean;
  rows: Map<string, Row>;
}

function messageFor({ message }: AlertPlan, row: Row): string {
  return message.replace(PLACEHOLDER, (_, column: string) => {
    const value = row[column] ?? 'null';
    return typeof value === 'object' ? JSON.stringify(value) : String(value);
  });
}

function summaryFor(alert: AlertPlan, rows: Row[], isFirst: boolean): string {
  const lines = rows.slice(0, ROWS_IN_SUMMARY).map((row) => `• ${messageFor(alert, row)}`);
  const rest = rows.length - lines.length;
  return [
    `${alert.name} ${isFirst ? `starts with ${plural(rows.length, 'row')}` : `has ${plural(rows.length, 'new row')}`}:`,
    ...lines,
    ...(rest > 0 ? [`and ${formatCount(rest)} more.`] : []),
  ].join('\n');
}

/** Asks the query, unless its tables are as they were last time, or are not the ones that passed the checks. */
async function ask(context: StepContext, alert: AlertPlan, publication: Publication): Promise<Answer | undefined> {
  const { store, plan, session } = context;
  const { isSample, checked } = publication;
  const basis = `${alert.fingerprint} ${isSample ? 'sample' : 'real'}`;
  const versions = alert.inputs.map((input) => checked.versions[input]).join();
  const same = 'select from headrace.alert_queries where (pipeline, name, basis, versions) = ($1, $2, $3, $4)';
  if ((await store.database.query(same, [plan.name, alert.name, basis, versions])).length > 0) return undefined;

  return inTransaction(session, async () => {
    const states = await readStates(context, [...originsOf(plan), ...alert.inputs]);
    if (
      holdingOf(states) === 'nothing' ||
      alert.inputs.map((input) => states.tables[input]?.version).join() !== versions
    )
      return undefined;
    await exposeTables(context, alert.inputs);
    const key = alert.key.map((name) => identifier('r', name)).join(', ');
    const found = await session.all<{ key: string; row: Row }>(
      `select md5(json_array(${key})::varchar) as key, struct_pack(*columns(*)) as row
       from ${parenthesised(alert.sql)} r limit ${MAX_ROWS + 1}`,
    );
    if (found.length > MAX_ROWS)
      throw new HeadraceError(`its query gives more than ${plural(MAX_ROWS, 'row')}. Narrow it.`);
    return { basis, versions, isSample, rows: new Map(found.map(({ key: hash, row }) => [hash, row])) };
  });
}

/** Remembers the answer's rows and raises alerts for the new ones, in one transaction. */
async function record(transaction: Queryable, pipeline: string, alert: AlertPlan, answer: Answer): Promise<void> {
  const { name } = alert;
  const { basis, versions, isSample, rows } = answer;
  const mine = 'pipeline = $1 and name = $2';
  await transaction.query(`delete from headrace.alert_queries where ${mine} and basis <> $3`, [pipeline, name, basis]);
  const [query] = await transaction.query<{ isFirst: boolean }>(
    `insert into headrace.alert_queries values ($1, $2, $3, $4)
     on conflict (pipeline, name) do update set versions = $4 returning xmax = 0 as "isFirst"`,
    [pipeline, name, basis, versions],
  );
  const unseen = await transaction.query<{ key: string }>(
    'insert into headrace.alert_rows select $1, $2, unnest($3::text[]) on conflict do nothing returning key',
    [pipeline, name, [...rows.keys()]],
  );
  const fresh = unseen.map(({ key }) => rows.get(key)!);
  if (fresh.length === 0) return;

  const raise = (kind: NewAlert['kind'], text: string, shown: Row[]): Promise<void> => {
    const message = isSample ? `(Generated sample data) ${text}` : text;
    return raiseAlert(transaction, { pipeline, kind, name, cause: randomUUID(), message, rows: shown });
  };
  if (query!.isFirst || fresh.length > alert.summaryAbove)
    return raise('summary', summaryFor(alert, fresh, query!.isFirst), fresh.slice(0, ROWS_IN_SUMMARY));
  for (const row of fresh) await raise('row', messageFor(alert, row), [row]);
}

/** Asks each alert's query about what was just published. Gives a warning for each that cannot be asked. */
export async function raiseQueryAlerts(context: StepContext): Promise<string[]> {
  const { store, plan } = context;
  const publication = plan.alerts.length > 0 && (await readPublication(store.database, plan.name));
  if (!publication) return [];
  const warnings: string[] = [];
  for (const alert of plan.alerts) {
    try {
      const answer = await ask(context, alert, publication);
      if (answer) await store.database.transaction((transaction) => record(transaction, plan.name, alert, answer));
    } catch (error) {
      if (!(error instanceof HeadraceError) && !isUserSqlError(error)) throw error;
      warnings.push(`The alert ${alert.name} was skipped: ${error.message.split('\n')[0]}`);
    }
  }
  return warnings;
}
