select id as _id from {{ ref('results') }}
