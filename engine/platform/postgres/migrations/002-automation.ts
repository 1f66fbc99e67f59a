export default `
create table headrace.current_plans (
  pipeline text primary key,
  plan_id text not null references headrace.plans,
  first_stored_at timestamptz not null default now()
);

create table headrace.schedules (
  pipeline text,
  name text,
  timing json not null,
  is_declared boolean not null,
  is_paused boolean not null default false,
  primary key (pipeline, name)
);

create table headrace.alerts (
  id bigint generated always as identity primary key,
  pipeline text not null,
  kind text not null,
  name text not null,
  cause text not null,
  message text not null,
  rows json not null,
  delivery text not null,
  idempotency_key uuid not null default gen_random_uuid(),
  attempts integer not null default 0,
  error text,
  raised_at timestamptz not null default now(),
  first_tried_at timestamptz,
  delivered_at timestamptz,
  unique (pipeline, kind, name, cause)
);
create index on headrace.alerts (pipeline, id);
create index on headrace.alerts (id) where delivery = 'pending';

create table headrace.alert_queries (
  pipeline text,
  name text,
  basis text not null,
  versions text not null,
  primary key (pipeline, name)
);

create table headrace.alert_rows (
  pipeline text,
  name text,
  key text,
  primary key (pipeline, name, key),
  foreign key (pipeline, name) references headrace.alert_queries on delete cascade
);

create table headrace.streams (
  pipeline text primary key,
  topic text not null,
  brokers text[] not null,
  cluster_id text not null,
  status text not null,
  messages bigint not null default 0,
  quarantined bigint not null default 0,
  lost bigint not null default 0,
  lag bigint,
  rate float not null default 0,
  notice text,
  problem text,
  output_position bigint not null default 0,
  updated_at timestamptz not null default now()
);

create table headrace.watched_files (
  pipeline text,
  path text,
  stamp text not null,
  bytes bigint not null,
  is_taken boolean not null,
  batch bigint,
  hash text,
  primary key (pipeline, path)
);
`;
