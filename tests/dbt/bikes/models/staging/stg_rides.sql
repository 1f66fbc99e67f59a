select * exclude (ended_at), datediff('minute', started_at, ended_at) as minutes from {{ source('app', 'rides') }}
