models:
  - name: stg_rides
    columns:
      - name: minutes
        description: From unlocking to docking, in the rider's "whole" minutes.
        data_tests:
          - at_most:
              arguments: { most: 600 }
  - name: rides
    description: |
      One row per ride.
      Prices are in euros.
    columns:
      - name: ride_id
        data_tests: [unique, not_null]
      - name: bike
        data_tests:
          - accepted_values:
              arguments: { values: [city, cargo] }
      - name: dock_id
        data_tests:
          - relationships:
              arguments: { to: ref('stg_docks'), field: dock_id }
          - not_null:
              config: { severity: warn }
          - not_null:
              name: long_rides_have_a_dock
              config: { where: is_long }
      - name: gone
        description: A column that the model no longer has.
      - name: minutes
        data_tests:
          - at_most:
              arguments: { most: 40 }
              config: { warn_if: '> 0', error_if: '> 5' }
