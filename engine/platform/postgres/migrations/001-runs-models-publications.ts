export default `
create schema headrace_lake;

create table headrace.installation (id uuid primary key default gen_random_uuid());
insert into headrace.installation default values;

create sequence headrace.batch_numbers;

create table headrace.plans (id text primary key, pipeline text not null, plan json not null);

create table headrace.runs (
  id text primary key,
  position bigint generated always as identity unique,
  pipeline text not null,
  plan_id text not null references headrace.plans,
  request json not null,
  idempotency_key text,
  status text not null default 'queued',
  rows json not null default '{"read": 0, "accepted": 0, "quarantined": 0}',
  error text,
  snapshot bigint,
  created_at timestamptz not null default now(),
  started_at timestamptz,
  finished_at timestamptz,
  unique (pipeline, idempotency_key)
);
create index on headrace.runs (pipeline, position);
create index on headrace.runs (position) where finished_at is null;

create table headrace.run_steps (
  run_id text references headrace.runs on delete cascade,
  name text,
  position integer not null,
  step json not null,
  status text not null default 'pending',
  attempts integer not null default 0,
  rows bigint,
  detail text,
  warnings json not null default '[]',
  started_at timestamptz,
  finished_at timestamptz,
  primary key (run_id, name)
);

create table headrace.run_logs (
  run_id text references headrace.runs on delete cascade,
  position bigint generated always as identity,
  step text not null,
  at timestamptz not null default clock_timestamp(),
  message text not null,
  primary key (run_id, position)
);

create table headrace.run_inputs (
  run_id text references headrace.runs on delete cascade,
  position integer,
  input text not null,
  outcome json,
  primary key (run_id, position)
);

create table headrace.model_versions (
  pipeline text,
  model text,
  version integer,
  run_id text not null,
  parameters json not null,
  report json not null,
  table_rows bigint not null,
  snapshot bigint not null,
  is_sample boolean not null,
  saved_model bytea,
  created_at timestamptz not null default now(),
  primary key (pipeline, model, version),
  unique (run_id, model)
);

create table headrace.promotions (
  position bigint generated always as identity primary key,
  pipeline text not null,
  model text not null,
  version integer,
  action text not null,
  reason text not null,
  run_id text not null,
  at timestamptz not null default now()
);
create index on headrace.promotions (pipeline, model, position);

create function headrace.refuse_change() returns trigger language plpgsql as
  $$ begin raise exception '% is append-only', tg_table_name; end $$;
create trigger append_only before update or delete or truncate on headrace.promotions
  for each statement execute function headrace.refuse_change();

create table headrace.publications (
  pipeline text primary key,
  revision bigint not null,
  publication json not null,
  published_at timestamptz not null default now()
);
`;
