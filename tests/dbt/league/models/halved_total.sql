select sum(half) as total from {{ ref('halved') }}
