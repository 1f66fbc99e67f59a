sources:
  - name: app
    schema: app
    tables:
      - name: rides
        description: Rides as the app's loader leaves them.
        columns:
          - name: ride_id
            description: The ride's number.
            data_tests: [unique, not_null]
  - name: files
    tables:
      - name: riders
        config:
          meta:
            external_location: data/riders.csv
      - name: piped_plans
        config:
          meta:
            external_location: read_csv('seeds/plans.csv', all_varchar = true)
  - name: seeded
    schema: main_raw
    tables:
      - name: plans
