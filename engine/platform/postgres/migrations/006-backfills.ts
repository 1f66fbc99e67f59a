export default `
create table headrace.backfills (
  -- Its workflow's.
  id text primary key,
  pipeline text not null,
  schedule text not null,
  dates json not null,
  status text not null default 'running',
  created_at timestamptz not null default now()
);
create index on headrace.runs ((request ->> 'backfillId')) where request ->> 'backfillId' is not null`;
