# A made-up league, with each thing that can give a model other values than its compiled SQL has.
name: league
profile: league
on-run-start:
  - create table if not exists audit (model varchar)
  - create or replace macro doubled(n) as n * 2
models:
  league:
    +materialized: table
