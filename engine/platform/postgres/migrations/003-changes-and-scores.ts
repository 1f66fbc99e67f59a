export default `
alter table headrace.runs
  add column changes json not null default '{"inserted": 0, "updated": 0, "unchanged": 0, "deleted": 0}',
  add column replaced_rows bigint not null default 0;

alter table headrace.run_inputs
  add column connector text not null default 'file',
  add column origin text,
  add column is_listed boolean not null default false;

create table headrace.read_objects (
  pipeline text,
  address text,
  version text not null,
  batches json not null,
  primary key (pipeline, address)
);

create table headrace.label_watermarks (
  pipeline text,
  model text,
  table_version bigint not null,
  table_fingerprint text not null,
  snapshot bigint not null,
  primary key (pipeline, model)
);

create table headrace.new_row_scores (
  pipeline text,
  model text,
  version integer,
  batch integer,
  run_id text not null,
  rows integer not null,
  score float8,
  interval json,
  baseline float8,
  is_worse boolean not null,
  outcomes json,
  pending_alert text,
  scored_at timestamptz not null default now(),
  primary key (pipeline, model, version, batch),
  foreign key (pipeline, model, version) references headrace.model_versions on delete cascade
);
create index on headrace.new_row_scores (pipeline) where pending_alert is not null;

create table headrace.erasure_salts (pipeline text primary key, salt text not null default gen_random_uuid());

create table headrace.erasures (
  pipeline text references headrace.erasure_salts,
  source text,
  hashes jsonb,
  run_id text not null,
  erased_at timestamptz not null default now(),
  primary key (pipeline, source, hashes)
);
`;
