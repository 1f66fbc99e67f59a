select doubled(id) as id from {{ ref('results') }}
