import type { Queryable } from '../database.js';
import backfills from './006-backfills.js';
import connectors from './006-connectors.js';
import destinations from './006-destinations.js';
import { eraseByPerson } from './006-erasure.js';
import problems from './006-problems.js';
import sessions from './006-sessions.js';

/** Formats 1 to 4 kept their states in the lake, so `upgradeLake` does this again once it has copied them. */
export const NOTE_LEDGER_POSITIONS = `
update headrace.publications p set publication = (publication::jsonb || jsonb_build_object('ledgerPosition', coalesce((
  select substring(state from '"position":(\\d+)')::bigint from headrace.table_states
  where pipeline = p.pipeline and name = 'batches' and snapshot <= (publication ->> 'snapshot')::bigint
  order by revision desc limit 1), 0)))::json`;

const SQL = `
-- A run that failed may have left its definition in use. A stream stores its own without a run.
insert into headrace.current_plans (pipeline, plan_id)
select distinct on (pipeline) pipeline, plan_id from headrace.runs where pipeline in (select pipeline from headrace.publications)
order by pipeline, status = 'completed' desc, position desc
on conflict (pipeline) do update set plan_id = excluded.plan_id
where excluded.pipeline not in (select pipeline from headrace.streams)
  and (select status <> 'completed' from headrace.runs where pipeline = excluded.pipeline order by position desc limit 1);

alter table headrace.current_plans add column is_live boolean not null default false;
update headrace.current_plans set is_live = true where pipeline in (select pipeline from headrace.publications);

update headrace.runs set request = (request::jsonb || '{"deploys": true}')::json
where finished_at is null and request ->> 'trigger' = 'cli';

create function pg_temp.all_tables_at(plan_id text, snapshot bigint) returns jsonb language sql as $$
  select coalesce(jsonb_object_agg(each ->> 'name', snapshot), '{}')
  from headrace.plans, json_array_elements(plan -> 'tables') each where id = plan_id $$;

update headrace.publications p set publication = (publication::jsonb || jsonb_build_object(
  'planId', plan_id,
  'earlierPlanIds', '[]'::jsonb,
  'snapshots', pg_temp.all_tables_at(plan_id, (publication ->> 'snapshot')::bigint)))::json
from headrace.current_plans c where c.pipeline = p.pipeline;

${NOTE_LEDGER_POSITIONS};

create table headrace.versions (
  pipeline text not null,
  -- By table.
  snapshots jsonb not null,
  live_from timestamptz not null,
  live_until timestamptz
);
create index on headrace.versions (pipeline, live_until);
create index on headrace.runs (finished_at);

insert into headrace.versions
select pipeline, snapshots, live_from, lead(live_from) over (partition by pipeline order by live_from) from (
  select pipeline, pg_temp.all_tables_at(plan_id, snapshot) as snapshots, date_trunc('milliseconds', finished_at) as live_from
  from headrace.runs join headrace.publications using (pipeline) where snapshot is not null and finished_at < published_at
  union all
  select pipeline, (publication -> 'snapshots')::jsonb, published_at from headrace.publications) published;

drop function pg_temp.all_tables_at;

alter table headrace.model_versions
  add column is_staged boolean not null default false,
  add column holds_erased boolean not null default false;

-- As text, since jsonb would reorder the report's fields.
update headrace.model_versions set report = concat(left(report::text, -1), ',"leaks":[', report -> 'leak', ']}')::json
where report -> 'leak' is not null;

create table headrace.staged_promotions (like headrace.promotions including all);

-- The schedules that Temporal has yet to be told of.
create table headrace.schedule_changes (
  id bigint generated always as identity primary key,
  pipeline text not null,
  name text not null
);
`;

export default async function keepLiveVersions(database: Queryable): Promise<void> {
  await database.query(SQL);
  await eraseByPerson(database);
  await database.query([backfills, connectors, destinations, problems, sessions].join(';'));
}
