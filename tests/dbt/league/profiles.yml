league:
  target: dev
  outputs:
    dev:
      type: duckdb
      path: league.duckdb
      settings: { memory_limit: 1GB, integer_division: false }
    tokyo:
      type: duckdb
      path: league.duckdb
      settings: { TimeZone: Asia/Tokyo, integer_division: true, threads: 1 }
      config_options: { default_null_order: nulls_first }
