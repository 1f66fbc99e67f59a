export default `
alter table headrace.runs
  add column changes json not null default '{"inserted": 0, "updated": 0, "unchanged": 0, "deleted": 0}',
  add column replaced_rows bigint not null default 0;

alter table headrace.run_inputs
  add column connector text not null default 'file',
  add column origin text,
  add column is_listed boolean not null default false;
`;
