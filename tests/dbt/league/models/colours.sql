select id, team::enum('red', 'blue') as colour from {{ ref('results') }}
