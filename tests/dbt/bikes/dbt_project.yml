# A made-up bicycle hire, with generated rows.
name: bikes
profile: bikes
vars:
  long_ride_minutes: 30
on-run-end:
  - select 1
models:
  bikes:
    staging:
      +materialized: view
    marts:
      +materialized: table
seeds:
  bikes:
    +schema: raw
    docks:
      +column_types:
        postcode: varchar
        rent: decimal(8, 2)
