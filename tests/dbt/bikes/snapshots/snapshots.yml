snapshots:
  - name: ride_history
    relation: source('app', 'rides')
    config: { unique_key: ride_id, strategy: check, check_cols: [bike], hard_deletes: invalidate }
  - name: dock_use_history
    relation: ref('dock_use')
    config: { unique_key: dock_id, strategy: check, check_cols: all }
