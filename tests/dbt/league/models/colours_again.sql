from {{ ref('colours') }}
