export default `
-- What is wrong with a pipeline, and would otherwise be hidden by the next run that completes.
create table headrace.problems (
  id bigint generated always as identity primary key,
  pipeline text not null,
  kind text not null,
  name text not null,
  cause text not null,
  detail jsonb not null,
  run_id text not null,
  since timestamptz not null default now()
);
-- A path or URL may be too long for an index.
create unique index on headrace.problems (pipeline, kind, md5(name), cause);
`;
