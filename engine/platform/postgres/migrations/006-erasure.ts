import { asJson, type Queryable } from '../database.js';

const SQL = `
create table headrace.failures (
  id bigint generated always as identity primary key,
  pipeline text,
  workflow_id text not null,
  activity_id text not null,
  message text not null,
  unique (workflow_id, activity_id)
);

-- The pipelines whose drop has begun and not ended.
create table headrace.drops (pipeline text primary key);

update headrace.runs set request = (request::jsonb || jsonb_build_object('erase', jsonb_build_array(request -> 'erase')))::json
where json_typeof(request -> 'erase') = 'object';
`;

interface StoredCheck {
  rule: { query?: string };
}

const QUOTED = '"((?:[^"]|"")+)"';
const PARENT = new RegExp(`^from \\(select .*\\) child\\s+anti join ${QUOTED} parent on "child"\\.`, 's');
const PAIR = new RegExp(`"child"\\.${QUOTED} = "parent"\\.${QUOTED}`, 'g');
const unquoted = (name: string): string => name.replaceAll('""', '"');

/** A `references` check was stored as its query alone. */
function upgradeCheck(check: StoredCheck): object {
  const { query = '' } = check.rule;
  const table = PARENT.exec(query)?.[1];
  if (!table) return check;
  const pairs = [...query.matchAll(PAIR)].map(([, child, parent]) => [unquoted(child!), unquoted(parent!)] as const);
  const references = { table: unquoted(table).toLowerCase(), columns: Object.fromEntries(pairs) };
  return { ...check, rule: { query, references } };
}

export async function eraseByPerson(database: Queryable): Promise<void> {
  await database.query(SQL);
  // One at a time, since a plan holds its reference tables and its code.
  for (const { id } of await database.query<{ id: string }>(
    `select id from headrace.plans where plan ->> 'checks' like '%anti join%'`,
  )) {
    const { plan } = (
      await database.query<{ plan: { checks: StoredCheck[] } }>('select plan from headrace.plans where id = $1', [id])
    )[0]!;
    const upgraded = { ...plan, checks: plan.checks.map(upgradeCheck) };
    await database.query('update headrace.plans set plan = $2 where id = $1', [id, asJson(upgraded)]);
  }
}
