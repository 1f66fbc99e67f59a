// The states themselves are copied from the lake by `upgradeLake`, which needs DuckDB.
import type { Queryable } from '../database.js';
import { rewriteDeclaredSums } from './005-stored-plans.js';

const SQL = `
create table headrace.table_states (
  pipeline text,
  name text,
  revision bigint,
  -- The first snapshot of the lake that the state describes.
  snapshot bigint not null,
  commit_id uuid,
  -- JSON, as text because it may hold an escaped NUL.
  state text not null,
  primary key (pipeline, name, revision)
);

-- Compare and swap. Saving one commit's states again does nothing.
create function headrace.save_states(commit json, at_snapshot bigint) returns void language plpgsql as $$
declare
  saved record;
  newest record;
begin
  for saved in select * from json_to_recordset(commit -> 'states') as (name text, revision bigint, state text) loop
    select revision, commit_id into newest from headrace.table_states
    where pipeline = commit ->> 'pipeline' and name = saved.name order by revision desc limit 1;
    if newest.commit_id = (commit ->> 'id')::uuid then return; end if;
    -- DuckLake would retry an error that spoke of a conflict.
    if coalesce(newest.revision, 0) <> saved.revision then
      raise exception 'Another writer has committed %.% since this one began', commit ->> 'pipeline', saved.name;
    end if;
    insert into headrace.table_states
    values (commit ->> 'pipeline', saved.name, saved.revision + 1, at_snapshot, (commit ->> 'id')::uuid, saved.state);
  end loop;
end $$;

create function headrace.save_states_of_snapshot() returns trigger language plpgsql as $$
begin
  if new.changes_made like '%created_table:"\\_%"."state\\_batches"%' then
    raise exception 'This lake has been upgraded. Upgrade this worker too';
  end if;
  if new.author = 'headrace' then
    perform headrace.save_states(convert_from(decode(new.commit_extra_info, 'hex'), 'utf8')::json, new.snapshot_id);
    -- A state may quote values, and an erasure must find every copy.
    new.commit_extra_info = null;
  end if;
  return new;
end $$;

-- Their workflows took steps that this release's do not.
update headrace.run_steps set status = case status when 'pending' then 'skipped' else 'cancelled' end
where status in ('pending', 'running') and run_id in (select id from headrace.runs where status = 'running');
update headrace.runs set status = 'failed', finished_at = now(),
  error = 'Headrace was upgraded while this run was going. Run it again: nothing will be doubled.'
where status = 'running';

do $$
declare
  leftover regclass;
begin
  for leftover in select oid from pg_class where relkind = 'r' and starts_with(relname, '_preloaded_')
    and relnamespace in (select to_regnamespace(quote_ident(pipeline)) from headrace.plans) loop
    execute 'drop table ' || leftover;
  end loop;
end $$;
`;

export default async function keepStatesInPostgres(database: Queryable): Promise<void> {
  await database.query(SQL);
  await rewriteDeclaredSums(database);
}
