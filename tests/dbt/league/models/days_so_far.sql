{{ dbt.date_spine('year', "date '2024-01-01'", 'current_date') }}
